"""Forms of `prepare, W, T` that suit a sparse coupling graph, already placed on it."""

from collections.abc import Iterator, Sequence

from qiskit import QuantumCircuit

from dfscomm.codes.code import Ports
from dfscomm.codes.stage import Stage
from dfscomm.codes.token_code import TokenCode
from dfscomm.compiler.devices.device import Device
from dfscomm.compiler.devices.placement import completed_layout, lines, trees
from dfscomm.synthesis.line_walk import line_walk, visits
from dfscomm.synthesis.parity_walk import power_schedule, walk_schedule
from dfscomm.synthesis.peephole import simplify_on_zeros
from dfscomm.synthesis.schedule import Schedule, schedule_circuit

_PLACES_TRIED = 3


def placed_candidates(code: TokenCode, device: Device) -> Iterator[tuple[str, Stage]]:
    """Named circuits on the device's qubits. Only the gates among the tokens still need routing.

    Under `dfs` each is an encoder. Otherwise it is W and T alone, a unitary decoder's inverse.
    """
    if code.system_qubits > 1 or not device.is_sparse:
        return
    word, systems = code.tokens.word, len(code.payload)
    walks = []
    if code.w_method == "halfturns":
        spare = walk_schedule(word, systems, spare_wire=True)
        walks.append(spare if len(visits(spare)) > word.bits else walk_schedule(word, systems))
    if code.w_method in ("powers", "generators") or code.options.w == "auto":
        powers = power_schedule(word, systems)
        if not walks or powers.cx_per_system > walks[0].cx_per_system:
            walks.append(powers)
    for schedule in walks:
        yield from _line_walks(code, schedule, device)
    yield from _tree_fanouts(code, code.w_gate(systems).schedule, device)


def _line_walks(code: TokenCode, schedule: Schedule, device: Device) -> Iterator[tuple[str, Stage]]:
    controls, bits = schedule.controls, code.tokens.word.bits
    room = len(code.t_wires) - controls
    if schedule.systems + max(controls, len(code.t_wires)) > device.width:
        return
    native_rzz = "rzz" in device.target.operation_names
    found = lines(device.graph, controls, schedule.systems, max(room, 0))
    shortest = sorted(found, key=lambda line: len(line.path))[:1]
    for line in [*shortest, *(line for line in found[:_PLACES_TRIED] if line not in shortest)]:
        w, start, end = line_walk(schedule, line, device.width, native_rzz)
        before, after = line.message(controls, False), line.message(controls, True)
        yield "line walk", _assembled(code, device, w, start[:bits], end[:bits], before, after)


def _tree_fanouts(
    code: TokenCode, schedule: Schedule, device: Device
) -> Iterator[tuple[str, Stage]]:
    controls = max(schedule.controls, len(code.t_wires))
    for tree in trees(device.graph, schedule.systems, controls)[:_PLACES_TRIED]:
        wires = [*tree.controls[: schedule.controls], *tree.message]
        w = QuantumCircuit(device.width).compose(schedule_circuit(schedule, tree.forest), wires)
        label = tree.controls[: code.tokens.word.bits]
        yield "tree fan-out", _assembled(code, device, w, label, label, tree.message, tree.message)


def _assembled(
    code: TokenCode,
    device: Device,
    w: QuantumCircuit,
    label_start: Sequence[int],
    label_end: Sequence[int],
    before: Sequence[int],
    after: Sequence[int],
) -> Stage:
    label = dict(zip(code.tokens.label_wires, label_end, strict=True))
    t_wires = completed_layout(device.graph, code.tokens.circuit, label, avoid=after)
    sent = (*t_wires[: code.payload.start], *after)
    if code.options.protocol != "dfs":
        return Stage(w.compose(code.tokens.circuit, t_wires), Ports((*before, *label_start), sent))
    superposition, phases = code.label_circuits()
    circuit = w.compose(superposition, label_start, front=True).compose(phases, label_end)
    circuit.compose(code.tokens.circuit, t_wires, inplace=True)
    message = tuple(before[code.padding :])
    zeros = sorted(set(range(device.width)) - set(message))
    return Stage(simplify_on_zeros(circuit, zeros), Ports(message, sent))
