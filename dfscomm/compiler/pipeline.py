"""`compile`: from a noise and a message size to circuits and their report."""

from typing import Any

from dfscomm.codes.build import build_code
from dfscomm.codes.code import Code
from dfscomm.codes.stage import Stage, lower
from dfscomm.compiler.compiled import CompiledCode
from dfscomm.compiler.devices.device import Device
from dfscomm.compiler.devices.mapping import map_code
from dfscomm.compiler.devices.rules import check_device_rules
from dfscomm.compiler.report import code_report, device_entry, stage_entry
from dfscomm.errors import BackendError
from dfscomm.options import checked_seed


def compile(
    noise: Any,
    m: int,
    *,
    protocol: str = "dfs",
    w: str = "auto",
    t: str = "auto",
    decoder: str | None = None,
    optimize: str = "gates",
    backend: Any = None,
    seed: int = 0,
) -> CompiledCode:
    """Lowered encoder and decoder circuits for m message systems, with their cost report.

    Args:
        noise, m, protocol, w, t, optimize: As for `build_code`.
        decoder: "measured" or "unitary". By default measured, unless the backend has no
            `if_else`.
        backend: None for `cx` and `u` between all qubits; or a `BackendV2`, a `Target`, a fake
            backend's name, or the name of a device in the saved IBM account.
        seed: For layout and routing. The same seed gives the same circuits.

    Raises:
        InputError: Or a subclass of it, with the cause.
    """
    seed = checked_seed(seed)
    device = None if backend is None else Device(backend)
    if decoder is None:
        decoder = "measured" if device is None or device.has_feed_forward else "unitary"
    code = build_code(noise, m, protocol=protocol, w=w, t=t, decoder=decoder, optimize=optimize)
    if device is not None:
        _check_fit(code, device)

    # Only then can no two-qubit run be merely close to a simpler one.
    trusted = code.tilts_locally
    encoder = Stage(lower(code.encoder, code.encoder_ports.input, trusted), code.encoder_ports)
    receiver = Stage(lower(code.decoder, code.decoder_ports.input, trusted), code.decoder_ports)
    pair = encoder, receiver
    entries = [stage_entry(stage) for stage in pair]
    all_to_all_cx = entries[0]["two_qubit_gates"]
    if device is not None:
        mapped = map_code(code, encoder, receiver, device, seed)
        pair = mapped.back_to_back
        encoder = device.on_physical_qubits(mapped.encoder.stage)
        receiver = device.on_physical_qubits(mapped.decoder.stage)
        for stage in (encoder, receiver):
            check_device_rules(stage.circuit, device.full_target)
        entries = [
            device_entry(encoder, mapped.encoder.name, device),
            device_entry(receiver, mapped.decoder.name, device),
        ]
    encoder.circuit.name, receiver.circuit.name = "encoder", "decoder"
    report = code_report(code, entries, all_to_all_cx, device.name if device else None, seed)
    return CompiledCode(
        code, encoder.circuit, receiver.circuit, encoder.ports, receiver.ports, report, device, pair
    )


def _check_fit(code: Code, device: Device) -> None:
    sent = len(code.encoder_ports.output)
    if sent > 10 * device.width:  # not worth building the circuits to count their ancillas
        device.require_width(sent, at_least=True)
    device.require_width(max(code.encoder.num_qubits, code.decoder.num_qubits))
    if device.has_feed_forward:
        return
    if "if_else" in code.encoder.count_ops():
        option = "--protocol twirl" if code.options.protocol == "twirl" else "constant-depth"
        raise BackendError(f"{device.name} has no if_else, which {option} needs")
    if "if_else" in code.decoder.count_ops():
        raise BackendError(
            f"{device.name} has no if_else, which the measured decoder needs; use the unitary one"
        )
