"""One circuit onto one device with Qiskit's pass managers, keeping track of its ports."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass

from qiskit import QuantumCircuit
from qiskit.circuit.equivalence_library import SessionEquivalenceLibrary
from qiskit.exceptions import QiskitError
from qiskit.transpiler import PassManager, StagedPassManager, Target, generate_preset_pass_manager
from qiskit.transpiler.passes import (
    BasisTranslator,
    GateDirection,
    Optimize1qGatesDecomposition,
    VF2PostLayout,
)

from dfscomm.codes.code import Ports
from dfscomm.codes.stage import Stage
from dfscomm.compiler.counts import count, estimate
from dfscomm.compiler.devices.device import Device
from dfscomm.compiler.devices.placement import completed_layout
from dfscomm.compiler.devices.rules import check_device_rules, fold_rzz_angles
from dfscomm.errors import BackendError
from dfscomm.synthesis.qiskit_internals import set_layout

_POST_LAYOUT_CALLS = 100_000


@dataclass(frozen=True)
class Routed:
    """A stage on the device's live qubits. `shaped` ones keep neighbouring systems close."""

    name: str
    stage: Stage
    shaped: bool = True


def route(
    stage: Stage, target: Target, seed: int, layout: Sequence[int] | None = None, level: int = 2
) -> Stage:
    """Qubit i starts on `layout[i]`, or where Qiskit puts it."""
    circuit = _compiled(stage.circuit, _manager(target, level, seed, layout), target)
    if (moves := circuit.layout) is None:
        return Stage(circuit, stage.ports)
    start = moves.initial_index_layout(filter_ancillas=True)
    return Stage(circuit, stage.ports.moved(start, moves.final_index_layout()))


def native(circuit: QuantumCircuit, target: Target, level: int = 2) -> QuantumCircuit:
    """A circuit that needs no routing, in the target's gates. No qubit changes its place."""
    return _compiled(circuit, _translator(target, min(level, 2)), target)


def _manager(
    target: Target, level: int, seed: int, layout: Sequence[int] | None = None
) -> StagedPassManager:
    manager = generate_preset_pass_manager(
        level,
        target=_both_ways(target),
        initial_layout=None if layout is None else list(layout),
        seed_transpiler=seed,
        qubits_initially_zero=False,
    )
    _hurry(manager.to_flow_controller())
    return manager


def _translator(target: Target, level: int) -> StagedPassManager:
    manager = _manager(target, level, 0)
    # These are the stages that may permute: the first drops swaps, even those it finds itself.
    manager.init = manager.layout = manager.routing = None
    return manager


def _compiled(circuit: QuantumCircuit, manager: PassManager, target: Target) -> QuantumCircuit:
    try:
        circuit = manager.run(circuit)
    except QiskitError as cause:
        raise BackendError(f"Qiskit cannot compile for this target: {cause.message}") from None
    layout = circuit.layout
    if _mixes_directions(target):
        turning = [
            GateDirection(None, target),
            BasisTranslator(SessionEquivalenceLibrary, None, target),
        ]
        circuit = PassManager([*turning, Optimize1qGatesDecomposition(target=target)]).run(circuit)
    if "rzz" in target.operation_names:
        circuit = fold_rzz_angles(circuit)
    set_layout(circuit, layout)
    return circuit


def _mixes_directions(target: Target) -> bool:
    return {"cx", "ecr"} <= set(target.operation_names) and None not in target["cx"]


def _both_ways(target: Target) -> Target:
    """Where one-way `cx` and `ecr` couplers are mixed, Qiskit fails unless they go both ways."""
    if not _mixes_directions(target):
        return target
    lenient = Target(num_qubits=target.num_qubits, dt=target.dt)
    for name in target.operation_names:
        operation, places = target.operation_from_name(name), dict(target[name])
        if name in ("cx", "ecr"):
            places = {pair[::-1]: properties for pair, properties in places.items()} | places
        lenient.add_instruction(operation, None if None in places else places, name=name)
    return lenient


def _hurry(task: object) -> None:
    """Cap the search for better qubits, which can take a minute and never changes a gate count."""
    if isinstance(task, VF2PostLayout):
        task.call_limit = _POST_LAYOUT_CALLS
    for inner in getattr(task, "tasks", ()):
        _hurry(inner)


def seeds(stage: Stage, seed: int) -> range:
    """Routing is a lottery, and small circuits can afford more tickets."""
    size = stage.circuit.size()
    return range(seed, seed + (6 if size < 120 else 3 if size < 1500 else 1))


def freely_routed(stage: Stage, device: Device, seed: int) -> Iterator[Routed]:
    """Qiskit's level 3, on the live qubits and once on the backend as it stands."""
    for attempt in seeds(stage, seed):
        yield Routed("plain routing", route(stage, device.target, attempt, level=3), False)
    whole = route(stage, device.full_target, seed, level=3)
    if whole.used_qubits() <= device.local.keys():
        local = device.on_local_qubits(whole)
        try:
            check_device_rules(local.circuit, device.target)
        except BackendError:
            return
        yield Routed("plain routing", local, False)


def routed_from(stage: Stage, device: Device, places: dict[int, int], seed: int) -> list[Routed]:
    """With qubit i starting on `places[i]`, and the others beside those they meet first."""
    layout = completed_layout(device.graph, stage.circuit, places)
    return [
        Routed("plain routing", route(stage, device.target, attempt, layout))
        for attempt in seeds(stage, seed)
    ]


def inverted(stage: Stage, device: Device, ports: Ports) -> Stage:
    """The inverse of a routed stage, in the device's own gates again."""
    return Stage(native(stage.circuit.inverse(), device.target), ports)


def best(options: Iterable[Routed], device: Device, optimize: str) -> Routed:
    def rank(option: Routed) -> tuple[int, int, bool, float]:
        counts = count(option.stage.circuit)
        gates, depth = counts["two_qubit_gates"], counts["two_qubit_depth"]
        success = estimate(option.stage.circuit, device.target)["success_probability"] or 0
        first, second = (gates, depth) if optimize == "gates" else (depth, gates)
        return first, second, not option.shaped, -success

    return min(options, key=rank)
