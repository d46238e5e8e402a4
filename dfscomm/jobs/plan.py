"""The circuits of a Runtime job: a protected and a bare one for each injected element."""

from typing import Any

import numpy as np
from qiskit import QuantumCircuit

from dfscomm.codes.cost import count
from dfscomm.compiler.compiled import CompiledCode
from dfscomm.compiler.devices.device import Device
from dfscomm.compiler.devices.estimates import estimate
from dfscomm.compiler.devices.rules import check_device_rules
from dfscomm.experiment.trials import Trial, bare_trial, protected_trial
from dfscomm.jobs.device_channel import idling, injection
from dfscomm.jobs.draws import draws
from dfscomm.jobs.job_limits import MAX_BROADCAST_BITS, MAX_EXECUTIONS, broadcast_bits, job_sizes
from dfscomm.jobs.record import ARMS
from dfscomm.reports import Report, Table
from dfscomm.simulation.channel import on_each_system
from dfscomm.simulation.elements import element_weights
from dfscomm.synthesis.circuits import relabelled, used_qubits


class JobPlan(Report):
    """What a job sends. `circuits` holds the circuits: the protected ones, then the bare."""

    circuits: list[QuantumCircuit]
    weights: list[float]
    sampled: int

    def tables(self) -> list[Table]:
        keys = ["jobs", "circuits", "shots_per_circuit", "total_shots", "broadcast_bits"]
        facts = [[k.replace("_", " "), self[k]] for k in (*keys, "job_id", "record") if k in self]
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
    group = compiled.code.group
    injected = draws(group, element_weights(group, probabilities), experiment["strength"], seed)
    matrices = injected.matrices
    idling_settings = experiment["idle_seconds"], experiment["decoupling"]
    trials = protected_trial(compiled, message, seed), bare_trial(message, device, seed)
    arms = [_circuits(trial, compiled, device, matrices, *idling_settings) for trial in trials]
    each = -(-shots // len(matrices))
    circuits = [*arms[0], *arms[1]]
    sizes, bits = job_sizes(circuits, each), sum(map(broadcast_bits, circuits))
    split = (
        f"One job takes {MAX_EXECUTIONS:,} executions and {MAX_BROADCAST_BITS:,} broadcast bits, "
        f"so this is split into {len(sizes)} jobs."
    )
    plan = JobPlan(
        experiment,
        jobs=len(sizes),
        circuits_per_job=sizes,
        broadcast_bits=bits,
        notes=[split] * (len(sizes) > 1),
        circuits=2 * len(matrices),
        shots_per_circuit=each,
        total_shots=2 * len(matrices) * each,
        largest_circuit={arm: _largest(c, device) for arm, c in zip(ARMS, arms, strict=True)},
    )
    plan.circuits, plan.weights, plan.sampled = circuits, injected.weights, injected.sampled
    return plan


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
