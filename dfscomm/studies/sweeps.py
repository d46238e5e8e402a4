"""`sweep`: a grid of simulations on any executor, into a CSV that resumes."""

import hashlib
import os
from collections.abc import Iterable, Iterator
from concurrent.futures import BrokenExecutor, Executor, as_completed
from contextlib import nullcontext
from dataclasses import dataclass
from itertools import product
from pathlib import Path
from typing import Any

import numpy as np
from qiskit import QuantumCircuit
from tqdm.auto import tqdm

from dfscomm.compiler.devices.device import Device
from dfscomm.compiler.pipeline import build_code
from dfscomm.errors import DfsCommError, InputError
from dfscomm.experiment.messages import message_circuit
from dfscomm.figures import check_plot_path
from dfscomm.groups.finite import FiniteGroup
from dfscomm.groups.noise import NoiseGroup, noise_group
from dfscomm.limits import MAX_SHOTS, MAX_SIMULATED_QUBITS
from dfscomm.options import STATES, SWEPT, checked_seed, choice, whole_number
from dfscomm.reports import Report, Table
from dfscomm.simulation.simulate import Conditions, simulate
from dfscomm.storage import PathLike, check_writable
from dfscomm.studies.executors import local_pool
from dfscomm.studies.plots import plot_sweep
from dfscomm.studies.sweep_file import FORMAT, Row, read_rows, row_key, write_rows
from dfscomm.synthesis.circuits import flattened

_FIELDS = dict(zip(SWEPT, ("strength", "gate_error", "local_error", "stray"), strict=True))


@dataclass(frozen=True)
class _Point:
    """All that one row needs, with no path in it: a worker may be on another machine."""

    row: Row
    group: NoiseGroup
    message: QuantumCircuit
    backend: Any
    conditions: Conditions
    code_options: dict[str, Any]


class SweepReport(Report):
    def tables(self) -> list[Table]:
        keys = ["noise", "m", "protocol", "strength", "protected", "protected_stderr"]
        keys += ["bare", "bare_stderr"]
        rows = [[row[key] for key in keys] for row in self["rows"]]
        title = f"{len(rows)} simulated points in {self['csv']}, {self['resumed']} of them resumed"
        return [Table(title, rows, keys)]


def sweep(
    noises: Iterable[Any],
    sizes: Iterable[int],
    out: PathLike,
    *,
    protocols: Iterable[str] = ("dfs",),
    strengths: Iterable[float] = (0.0, 0.25, 0.5, 0.75, 1.0),
    vary: str = "collective",
    state: Any = "random",
    shots: int = 1000,
    seed: int = 0,
    backend: Any = None,
    plot: PathLike | None = None,
    executor: Executor | None = None,
    progress: bool = True,
    **options: Any,
) -> Report:
    """Simulate every combination of noise, size, protocol and strength.

    Rows already in `out` are kept and not run again. A row depends on its own settings and the
    seed alone, so it is the same on any executor and in any grid.

    Args:
        noises, sizes, protocols, strengths: The axes of the grid.
        out: The CSV.
        vary: What a strength is: the probability of the "collective" noise; or, with that
            noise always on, `simulate`'s "gate-error", "local-error" or "stray" angle.
        state, shots, seed, backend: As for `simulate`.
        plot: A .png, .svg or .pdf file to draw the grid in.
        executor: By default local processes, so call this under `if __name__ == "__main__"`.
        progress: Show a progress bar on standard error.
        **options: `w`, `t`, `decoder` and `optimize`, as for `compile`.
    """
    path, vary = Path(out), choice("swept quantity", vary, SWEPT)
    check_writable(path)
    if plot is not None:
        check_plot_path(plot, path)
    settings = {"shots": whole_number("shots", shots, 1, MAX_SHOTS), "seed": checked_seed(seed)}
    axes = [
        [axis] if np.isscalar(axis) else list(axis)
        for axis in (noises, sizes, protocols, strengths)
    ]
    if not all(axes):
        raise InputError("a sweep needs at least one noise, size, protocol and strength")
    points = {p.row["key"]: p for p in _points(axes, vary, state, backend, settings, options)}

    rows = {row["key"]: row for row in read_rows(path)}
    missing = [point for key, point in points.items() if key not in rows]
    resumed = len(points) - len(missing)

    def save() -> None:
        others = [row for key, row in rows.items() if key not in points]
        write_rows(path, others + [rows[key] for key in points if key in rows])

    with tqdm(total=len(points), initial=resumed, unit="row", disable=not progress) as bar:
        for row in _results(missing, executor):
            rows[row["key"]] = row
            save()
            bar.update()
    grid = [rows[key] for key in points]
    if plot is not None:
        plot_sweep(grid, plot)
    return SweepReport(format=1, csv=str(path), plot=plot and str(plot), resumed=resumed, rows=grid)


def _points(
    axes: list[list[Any]], vary: str, state: Any, backend: Any, settings: Row, options: Row
) -> Iterator[_Point]:
    """The grid. Every setting is checked here, before the first simulation starts."""
    noises, sizes, protocols, strengths = axes
    device = None if backend is None else Device(backend)
    if device is not None and not str(backend).lower().startswith("fake_"):
        # A live backend holds credentials, which must not travel to the workers.
        backend = device.full_target
    options = {name: value for name, value in options.items() if value not in (None, "auto")}
    options = {"optimize": "gates", **options}
    is_named = isinstance(state, str | os.PathLike)
    for group, size in product(map(noise_group, noises), sizes):
        m = whole_number("m", size, 1, MAX_SIMULATED_QUBITS)
        message = message_circuit(state, m, group.dimension, settings["seed"])
        for protocol, strength in product(protocols, strengths):
            code = build_code(group, m, protocol=protocol, **options)
            if device is not None:
                device.require_width(len(code.encoder_ports.output), at_least=True)
            conditions = Conditions(**{_FIELDS[vary]: strength})
            row = {
                "format": FORMAT,
                "noise": group.name,
                "m": m,
                "protocol": code.options.protocol,
                "vary": vary,
                "strength": float(strength),
                **settings,
                "state": Path(state).name if is_named else "custom",
                "backend": device.name if device else "",
            }
            row["key"] = _key(row, group, message, options)
            yield _Point(row, group, message, backend, conditions, options)


def _key(row: Row, group: NoiseGroup, message: QuantumCircuit, options: Row) -> str:
    """A digest of the settings, with the contents of noise and state where a name may not tell."""
    contents: list[object] = [sorted(row.items()), sorted(options.items())]
    if isinstance(group, FiniteGroup):
        # The modulus of a generic sum of entries does not depend on an element's phase.
        probe = np.exp(1j * np.arange(group.dimension**2) ** 1.5)
        contents.append(abs(group.matrices.reshape(group.order, -1) @ probe).round(6).tolist())
    if row["state"] not in STATES:
        contents += [
            (step.qubits, (np.round(step.instruction.params, 6) + 0.0).tolist())
            for step in flattened(message)
        ]
    return row_key(hashlib.sha256(repr(contents).encode()).hexdigest())


def _results(points: list[_Point], executor: Executor | None) -> Iterator[Row]:
    """Rows as they finish. After a failure the others still finish, so that none is lost."""
    if not points:
        return
    workers = min(len(points), os.cpu_count() or 1)
    with local_pool(workers) if executor is None else nullcontext(executor) as pool:
        futures, failure = [pool.submit(_simulated, point) for point in points], None
        try:
            for future in as_completed(futures):
                if future.exception() is None:
                    yield future.result()
                failure = failure or future.exception()
        finally:
            for future in futures:
                future.cancel()
    if isinstance(failure, BrokenExecutor):
        raise DfsCommError(f"a worker died; the finished rows are saved: {failure}")
    if failure is not None:
        raise failure


def _simulated(point: _Point) -> Row:
    row = point.row
    result = simulate(
        point.group,
        row["m"],
        state=point.message,
        shots=row["shots"],
        seed=row["seed"],
        protocol=row["protocol"],
        backend=point.backend,
        **vars(point.conditions),
        **point.code_options,
    )
    protected, bare = result["protected"], result["bare"]
    return row | {
        "protected": protected["fidelity"],
        "protected_stderr": protected["stderr"],
        "detected_errors": protected["detected_errors"],
        "bare": bare["fidelity"],
        "bare_stderr": bare["stderr"],
    }
