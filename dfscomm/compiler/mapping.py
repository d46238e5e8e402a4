"""A whole code onto a device: route several forms of each circuit and keep the best."""

from collections.abc import Iterator
from dataclasses import replace

from dfscomm.codes.code import Code, Ports
from dfscomm.codes.continuous import SubsystemCode
from dfscomm.codes.token_code import TokenCode
from dfscomm.compiler.candidates import placed_candidates
from dfscomm.compiler.device import Device
from dfscomm.compiler.placement import plain_line
from dfscomm.compiler.routing import Routed, best, freely_routed, inverted, route, routed_from
from dfscomm.compiler.stage import Stage


def map_code(
    code: Code, encoder: Stage, decoder: Stage, device: Device, seed: int
) -> tuple[Routed, Routed]:
    """Route the lowered encoder and decoder.

    The heavier of the two is placed first. The other starts from the same qubits when that
    costs nothing, so that an experiment on one device can run them back to back.
    """
    optimize = code.options.optimize
    free_encoders = freely_routed(encoder, device, seed)
    free_decoders = freely_routed(decoder, device, seed)
    if isinstance(code, TokenCode) and code.options.protocol != "dfs":
        shaped = _shaped_decoders(code, decoder, device, seed)
        receiver = best([*shaped, *free_decoders], device, optimize)
        places = dict(zip(encoder.ports.output, receiver.stage.ports.input, strict=True))
        joined = routed_from(encoder, device, places, seed)
        return best([*joined, *free_encoders], device, optimize), receiver

    sender = best(
        [*_shaped_encoders(code, encoder, device, seed), *free_encoders], device, optimize
    )
    joined = decoders_after(sender.stage, decoder, device, seed)
    if isinstance(code, TokenCode) and code.undoes_encoder and not encoder.circuit.num_clbits:
        ports = sender.stage.ports
        rest = tuple(sorted(sender.stage.used_qubits() - set(ports.input)))
        mirror = inverted(sender.stage, device, Ports(ports.output, ports.input, rest))
        joined.append(Routed(sender.name, mirror))
    return sender, best([*joined, *free_decoders], device, optimize)


def decoders_after(sender: Stage, decoder: Stage, device: Device, seed: int) -> list[Routed]:
    """Routings of a lowered decoder that start where the routed encoder ends."""
    places = dict(zip(decoder.ports.input, sender.ports.output, strict=True))
    return routed_from(decoder, device, places, seed)


def _shaped_encoders(code: Code, encoder: Stage, device: Device, seed: int) -> Iterator[Routed]:
    if isinstance(code, TokenCode) and code.has_w and not encoder.circuit.num_clbits:
        yield from _routed_candidates(code, device, seed)
    elif isinstance(code, SubsystemCode) and device.is_sparse:
        line = plain_line(device.graph, encoder.circuit.num_qubits)
        yield from routed_from(
            encoder, device, dict(zip(code.chain_order(), line, strict=True)), seed
        )


def _shaped_decoders(
    code: TokenCode, decoder: Stage, device: Device, seed: int
) -> Iterator[Routed]:
    if code.has_w:
        for forward in _routed_candidates(code, device, seed):
            ports = forward.stage.ports
            message, label = ports.input[: code.m], ports.input[code.m :]
            rest = sorted(forward.stage.used_qubits() - set(ports.input))
            backward = Ports(ports.output, message, (*label, *rest))
            yield replace(forward, stage=inverted(forward.stage, device, backward))
    elif device.is_sparse:
        # No gate ties the message qubits together, but whoever prepares them wants a line.
        free = best(freely_routed(decoder, device, seed), device, code.options.optimize).stage
        tokens = dict(enumerate(free.ports.input[: code.payload.start]))
        avoid = free.used_qubits() - set(free.ports.input[code.payload.start :])
        line = plain_line(device.graph, len(code.payload), avoid)
        yield from routed_from(
            decoder, device, tokens | dict(zip(code.payload, line, strict=True)), seed
        )


def _routed_candidates(code: TokenCode, device: Device, seed: int) -> Iterator[Routed]:
    for name, stage in placed_candidates(code, device):
        for attempt in (seed, seed + 1):
            yield Routed(name, route(stage, device.target, attempt, range(device.width)))
