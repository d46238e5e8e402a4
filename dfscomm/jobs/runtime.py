"""`run` and `collect`: the experiment as an IBM Runtime Sampler job."""

import logging
import os
from collections import Counter
from datetime import UTC, datetime
from typing import Any

from qiskit.providers import BackendV2

from dfscomm.compiler.devices import backends
from dfscomm.compiler.devices.device import Device
from dfscomm.errors import BackendError, InputError
from dfscomm.jobs.local_mode import local_backend
from dfscomm.jobs.plan import JobPlan, plan_job
from dfscomm.jobs.record import fidelities, read_record, write_record
from dfscomm.limits import MAX_SHOTS
from dfscomm.options import checked_seed, real_number, whole_number
from dfscomm.reports import Report
from dfscomm.simulation.simulate import describe, set_up
from dfscomm.storage import PathLike, check_writable

_log = logging.getLogger(__name__)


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

    local = not isinstance(device.backend, backends.ibm_runtime().IBMBackend)
    experiment = {
        **describe(compiled, seed),
        "simulated": local,
        "strength": strength,
        "idle_seconds": idle,
        "decoupling": decoupling,
    }
    plan = plan_job(compiled, message, experiment, probabilities, shots)
    if dry_run:
        return plan

    job = _submit(plan, device, local, seed)
    contents = {
        "job_id": job.job_id(),
        "local": local,
        "experiment": experiment,
        "weights": plan.weights,
        "sampled": plan.sampled,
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


def _submit(plan: JobPlan, device: Device, local: bool, seed: int) -> Any:
    backend = local_backend(device.backend, plan.circuits) if local else device.backend
    sampler = backends.ibm_runtime().Sampler(mode=backend)
    if local:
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
