"""Whatever a user calls the noise, as a group."""

import os
from pathlib import Path
from typing import Any

import numpy as np

from dfscomm.errors import LimitError, NoiseError
from dfscomm.groups.catalogue import CONTINUOUS, named_group
from dfscomm.groups.continuous import ContinuousGroup
from dfscomm.groups.files import SUFFIXES, read_generators
from dfscomm.groups.finite import FiniteGroup
from dfscomm.groups.snapping import snapped_group
from dfscomm.limits import MAX_DIMENSION, MAX_ORDER

NoiseGroup = FiniteGroup | ContinuousGroup


def noise_group(noise: Any) -> NoiseGroup:
    """The group of a noise, closed modulo global phase.

    Args:
        noise: A catalogue name such as "cyclic:8"; the path of a .json, .npy or .npz file;
            one generator or a list of them, each a matrix, a Qiskit gate, a circuit or an
            `Operator`; or a group that this function returned.

    Raises:
        NoiseError: The noise is unknown, unreadable, not unitary or does not close.
        LimitError: Its order or dimension is past the limits.
    """
    if isinstance(noise, NoiseGroup):
        return noise
    if isinstance(noise, str) and not noise.lower().endswith(SUFFIXES):
        name = noise.strip().lower()
        return ContinuousGroup(name) if name in CONTINUOUS else named_group(name)
    if isinstance(noise, str | os.PathLike):
        return snapped_group(Path(noise).name, _checked(read_generators(Path(noise))))
    return snapped_group("custom", _checked([_matrix(item) for item in _listed(noise)]))


def _listed(noise: Any) -> list[Any]:
    if isinstance(noise, np.ndarray):
        return list(noise) if noise.ndim == 3 else [noise]
    if not isinstance(noise, list | tuple):
        return [noise]
    first = noise[0] if noise else None
    is_row = isinstance(first, list | tuple) and len(first) > 0 and np.isscalar(first[0])
    return [noise] if is_row else list(noise)


def _matrix(generator: Any) -> np.ndarray:
    if isinstance(generator, np.ndarray | list | tuple):
        try:
            return np.array(generator, dtype=complex)
        except (TypeError, ValueError):
            raise NoiseError("a generator is not a rectangular array of numbers") from None

    from qiskit.exceptions import QiskitError
    from qiskit.quantum_info import Operator

    _check_dimension(2 ** (getattr(generator, "num_qubits", None) or 1))
    try:
        return np.array(Operator(generator).data)
    except (QiskitError, TypeError, ValueError) as cause:
        raise NoiseError(
            f"a generator of type {type(generator).__name__} has no matrix: {cause}"
        ) from None


def _check_dimension(dimension: int) -> None:
    if dimension > MAX_DIMENSION:
        raise LimitError(f"the dimension {dimension:,} is past the limit of {MAX_DIMENSION}")


def _checked(generators: list[np.ndarray]) -> np.ndarray:
    if not generators:
        raise NoiseError("the noise has no generators")
    if len(generators) > 4 * MAX_ORDER:
        raise LimitError(f"{len(generators):,} generators are past the limit of {4 * MAX_ORDER}")
    for number, matrix in enumerate(generators, start=1):
        if matrix.ndim != 2 or matrix.shape[0] != matrix.shape[1] or len(matrix) < 2:
            raise NoiseError(
                f"generator {number} has shape {matrix.shape}; it must be square, 2 x 2 or larger"
            )
        if matrix.shape != generators[0].shape:
            raise NoiseError(
                f"generator {number} has shape {matrix.shape}, but the first has shape "
                f"{generators[0].shape}"
            )
        _check_dimension(len(matrix))
        if not np.isfinite(matrix).all():
            raise NoiseError(f"generator {number} has an entry that is NaN or infinite")
        if abs(matrix).max() > 2:
            raise NoiseError(f"generator {number} is not unitary: an entry is larger than 1")
    return np.array(generators, dtype=complex)
