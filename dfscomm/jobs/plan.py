"""The circuits of a Runtime job: a protected and a bare one for each injected element."""

from typing import Any

import numpy as np
from qiskit import QuantumCircuit

from dfscomm.compiler.compiled import CompiledCode
from dfscomm.compiler.counts import count, estimate
from dfscomm.compiler.devices.device import Device
from dfscomm.compiler.devices.rules import check_device_rules
from dfscomm.compiler.stage import relabelled, used_qubits
from dfscomm.experiment.trials import Trial, bare_trial, protected_trial
from dfscomm.groups.finite import FiniteGroup
from dfscomm.groups.noise import NoiseGroup
from dfscomm.jobs.device_channel import idling, injection
from dfscomm.jobs.record import ARMS
from dfscomm.reports import Report, Table
from dfscomm.simulation.channel import element_weights, on_each_system

# Up to this many elements each get a circuit; past it, and for su2 and u1, a sample does.
_MAX_ELEMENTS = 64
_SAMPLES = 32


class JobPlan(Report):
    """What a job sends. `circuits` holds the circuits: the protected ones, then the bare."""

    circuits: list[QuantumCircuit]
    weights: list[float]
    sampled: bool

    def tables(self) -> list[Table]:
        facts = [[key.replace("_", " "), self[key]] for key in ("circuits", "shots_per_circuit")]
        facts += [["total shots", self["total_shots"]]]
        facts += [[key.replace("_", " "), self[key]] for key in ("job_id", "record") if key in self]
        costs = [
            [key.replace("_", " "), *(self["largest_circuit"][arm][key] for arm in ARMS)]
            for key in ("qubits", "two_qubit_gates", "depth", "duration_seconds")
        ]
        state = "Submitted to" if "job_id" in self else "Dry run: nothing was sent to"
        return [
            Table(f"{state} {self['backend']}", facts),
            Table("The largest circuit of each arm", costs, ["", *ARMS]),
        ]


def plan_job(
    compiled: CompiledCode,
    message: QuantumCircuit,
    experiment: dict[str, Any],
    probabilities: Any,
    shots: int,
) -> JobPlan:
    """`experiment` holds the settings as the job record stores them."""
    device, seed = compiled.device, experiment["seed"]
    assert device is not None
    matrices, weights, sampled = _injected(
        compiled.code.group, probabilities, experiment["strength"], seed
    )
    idling_settings = experiment["idle_seconds"], experiment["decoupling"]
    trials = protected_trial(compiled, message, seed), bare_trial(message, device, seed)
    arms = [_circuits(trial, compiled, device, matrices, *idling_settings) for trial in trials]
    each = -(-shots // len(matrices))
    plan = JobPlan(
        experiment,
        circuits=2 * len(matrices),
        shots_per_circuit=each,
        total_shots=2 * len(matrices) * each,
        largest_circuit={arm: _largest(c, device) for arm, c in zip(ARMS, arms, strict=True)},
    )
    plan.circuits, plan.weights, plan.sampled = [*arms[0], *arms[1]], weights, sampled
    return plan


def _injected(
    group: NoiseGroup, probabilities: Any, strength: float, seed: int
) -> tuple[list[np.ndarray], list[float], bool]:
    """The element that each circuit injects, its weight, and whether they are a sample."""
    rng = np.random.default_rng(seed)
    if isinstance(group, FiniteGroup):
        weights = strength * element_weights(group, probabilities)
        weights[0] += 1 - strength
        if np.count_nonzero(weights) <= _MAX_ELEMENTS:
            return list(group.matrices[weights > 0]), weights[weights > 0].tolist(), False
        matrices = list(group.matrices[rng.choice(group.order, _SAMPLES, p=weights)])
    else:
        strikes = rng.random(_SAMPLES) < strength
        matrices = [group.sample(rng) if struck else np.eye(2) for struck in strikes]
    return matrices, [1 / _SAMPLES] * _SAMPLES, True


def _circuits(
    trial: Trial,
    compiled: CompiledCode,
    device: Device,
    matrices: list[np.ndarray],
    idle: float,
    decoupling: bool,
) -> list[QuantumCircuit]:
    systems = len(trial.sent) // compiled.code.system_qubits
    wait = idling(trial.sent, trial.preparation.num_qubits, device, idle, decoupling)
    physical, circuits = dict(enumerate(device.physical)), []
    for matrix in matrices:
        channel = injection(trial.on_sent(on_each_system(matrix, systems)), device).compose(wait)
        circuits.append(relabelled(trial.circuit(channel), physical, device.full_target.num_qubits))
        check_device_rules(circuits[-1], device.full_target)
    return circuits


def _largest(circuits: list[QuantumCircuit], device: Device) -> dict[str, Any]:
    circuit = max(circuits, key=QuantumCircuit.size)
    qubits = len(used_qubits(circuit))
    return {"qubits": qubits, **count(circuit), **estimate(circuit, device.full_target)}
