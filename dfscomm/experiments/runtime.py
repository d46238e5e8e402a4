"""`run` and `collect`: the experiment as an IBM Runtime Sampler job."""

import logging
import os
from collections import Counter
from datetime import UTC, datetime
from typing import Any

import numpy as np
from qiskit import QuantumCircuit
from qiskit.providers import BackendV2

from dfscomm.compiler import backends
from dfscomm.compiler.compiled import CompiledCode
from dfscomm.compiler.counts import count, estimate
from dfscomm.compiler.device import Device
from dfscomm.compiler.rules import check_device_rules
from dfscomm.compiler.stage import relabelled, used_qubits
from dfscomm.errors import BackendError, InputError, LimitError
from dfscomm.experiments import aer
from dfscomm.experiments.channel import element_weights, on_each_system
from dfscomm.experiments.device_channel import idling, injection
from dfscomm.experiments.job_record import ARMS, fidelities, read_record, write_record
from dfscomm.experiments.simulation import describe, set_up
from dfscomm.experiments.trials import Trial, bare_trial, protected_trial
from dfscomm.groups.finite import FiniteGroup
from dfscomm.groups.noise import NoiseGroup
from dfscomm.limits import MAX_SHOTS
from dfscomm.options import checked_seed, real_number, whole_number
from dfscomm.reports import Report, Table
from dfscomm.storage import PathLike, check_writable

# Up to this many elements each get a circuit; past it, and for su2 and u1, a sample does.
_MAX_ELEMENTS = 64
_SAMPLES = 32

_log = logging.getLogger(__name__)


class JobPlan(Report):
    """What a job sends. `circuits` holds the circuits: the protected ones, then the bare."""

    circuits: list[QuantumCircuit]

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


def run(
    noise: Any,
    m: int | None = None,
    *,
    state: Any = "random",
    shots: int = 1000,
    seed: int = 0,
    probabilities: Any = None,
    strength: float = 1.0,
    idle: float = 0.0,
    decoupling: bool = False,
    record: PathLike | None = None,
    dry_run: bool = False,
    wait: bool = True,
    **options: Any,
) -> Report:
    """Run the protected and the bare message on a backend, with collective noise injected.

    Args:
        noise, m, state, seed, probabilities, strength: As for `simulate`.
        shots: For each arm, shared equally among its circuits and rounded up.
        idle: Seconds to wait between encoder and decoder.
        decoupling: Put two X pulses into the wait.
        record: A new file for the job record. By default dfscomm-job-TIME.json.
        dry_run: Send and write nothing, and return the plan, with its `.circuits`.
        wait: If false, return the plan once the job is submitted; `collect` gets the result.
            A fake backend's job lives in this process, so it is always waited for.
        **options: Passed to `compile`. `backend` is required, unless `noise` is compiled.

    Raises:
        InputError: Or a subclass of it, with the cause.
    """
    shots, seed = whole_number("shots", shots, 1, MAX_SHOTS), checked_seed(seed)
    strength, idle = real_number("the strength", strength, 0, 1), real_number("idle", idle, 0, 1)
    path = record or f"dfscomm-job-{datetime.now(UTC):%Y%m%d-%H%M%S-%f}.json"
    if not dry_run:
        if os.path.lexists(path):
            raise InputError(f"{path} exists, and may be the only record of a job; name a new file")
        check_writable(path)
    if options.get("backend") is None and getattr(noise, "device", None) is None:
        raise BackendError("run needs a backend, such as fake_fez")
    compiled, message = set_up(noise, m, state, probabilities, seed, options)
    device = compiled.device
    if device is None or not isinstance(device.backend, BackendV2):
        raise BackendError("run needs a backend to submit to, and a Target is not one")

    matrices, weights, sampled = _injected(compiled.code.group, probabilities, strength, seed)
    trials = protected_trial(compiled, message, seed), bare_trial(message, device, seed)
    arms = [_circuits(trial, compiled, device, matrices, idle, decoupling) for trial in trials]
    local = not isinstance(device.backend, backends.ibm_runtime().IBMBackend)
    each = -(-shots // len(matrices))
    experiment = {
        **describe(compiled, seed),
        "simulated": local,
        "strength": strength,
        "idle_seconds": idle,
        "decoupling": decoupling,
    }
    plan = JobPlan(
        experiment,
        circuits=2 * len(matrices),
        shots_per_circuit=each,
        total_shots=2 * len(matrices) * each,
        largest_circuit={arm: _largest(c, device) for arm, c in zip(ARMS, arms, strict=True)},
    )
    plan.circuits = [*arms[0], *arms[1]]
    if dry_run:
        return plan

    job = _submit(plan, device, local, seed)
    contents = {
        "job_id": job.job_id(),
        "local": local,
        "experiment": experiment,
        "weights": weights,
        "sampled": sampled,
        "accepted_outcomes": list(compiled.code.accepted_outcomes),
        "counts": None,
    }
    _log.info("submitted job %s; its record is %s", job.job_id(), path)
    try:
        write_record(path, contents)
    except InputError as cause:
        raise InputError(f"job {job.job_id()} was submitted, but: {cause}") from None
    if wait or local:
        return _finish(job, contents, path)
    plan.update(job_id=job.job_id(), record=str(path))
    return plan


def collect(record: PathLike) -> Report:
    """The fidelities of the job in a record that `run` wrote. Waits if it is still running."""
    contents = read_record(record)
    if contents["counts"] is not None:
        return fidelities(contents, record)
    if contents["local"]:
        raise BackendError(
            f"the job in {record} ran on a fake backend and ended with its process; run it again"
        )
    service = backends.saved_account()
    try:
        job = service.job(contents["job_id"])
    except Exception as cause:
        raise backends.service_error(f"find job {contents['job_id']}", cause) from None
    return _finish(job, contents, record)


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


def _submit(plan: JobPlan, device: Device, local: bool, seed: int) -> Any:
    sampler = backends.ibm_runtime().Sampler(mode=device.backend)
    if local:
        qubits = plan["largest_circuit"]["protected"]["qubits"]
        if not aer.fits_in_memory(aer.statevector_bytes(qubits)):
            raise LimitError(
                f"{device.name} would simulate {qubits} qubits as a statevector, which does not "
                "fit in memory; use a dry run, a smaller m, or simulate with this backend"
            )
        sampler.options.simulator.seed_simulator = seed
    try:
        return sampler.run(plan.circuits, shots=plan["shots_per_circuit"])
    except Exception as cause:
        raise backends.service_error(f"submit the job to {device.name}", cause) from None


def _finish(job: Any, record: dict[str, Any], path: PathLike) -> Report:
    try:
        results = job.result()
    except Exception as cause:
        raise backends.service_error(f"get the result of job {record['job_id']}", cause) from None
    record["counts"] = [_counts(result.data) for result in results]
    write_record(path, record)
    return fidelities(record, path)


def _counts(data: Any) -> list[list[int]]:
    messages = data["message"].get_bitstrings()
    outcomes = data["outcome"].get_bitstrings() if "outcome" in data else ["0"] * len(messages)
    pairs = Counter(zip(messages, outcomes, strict=True))
    return sorted([int(message, 2), int(outcome, 2), n] for (message, outcome), n in pairs.items())
