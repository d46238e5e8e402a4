"""Collective noise for Aer: mixtures of circuits of small gates, never a dense matrix."""

from collections.abc import Iterable
from typing import Any

import numpy as np
from qiskit import QuantumCircuit
from qiskit_aer.noise import QuantumError
from scipy.linalg import expm

from dfscomm.errors import InputError, LimitError
from dfscomm.groups.finite import FiniteGroup
from dfscomm.groups.linalg import GOLDEN_RATIO, qubits_for, rotation
from dfscomm.groups.noise import NoiseGroup, noise_group
from dfscomm.limits import MAX_SIMULATED_QUBITS
from dfscomm.options import whole_number
from dfscomm.synthesis.blocks import qudit_block
from dfscomm.synthesis.feed_forward import append_to_each

_MAX_CHANNEL_GATES = 2_000_000


def collective_channel(noise: Any, systems: int, probabilities: Any = None) -> QuantumCircuit:
    """The channel that applies one random element to each of `systems` systems, for Aer.

    Add it with `compose` after transpiling: the transpiler cannot lower it, and would cancel
    an encoder against its decoder without it.

    Args:
        noise: Anything that `noise_group` takes.
        systems: How many systems travel. A qudit takes ceil(log2 d) qubits.
        probabilities: One for each of `noise_group(noise).matrices`. Uniform by default;
            su2 and u1 always take the Haar measure.
    """
    group = noise_group(noise)
    systems = whole_number("systems", systems, 1, MAX_SIMULATED_QUBITS)
    weights = element_weights(group, probabilities)
    if isinstance(group, FiniteGroup):
        return _mixture(group.matrices, weights, systems)

    # The channel is a polynomial of degree `systems` in the rotation, so these sums are exactly
    # the Haar integral: equally spaced angles about z, Gauss-Legendre nodes about y.
    about_z = QuantumCircuit(systems)
    for halving in range(systems.bit_length()):
        turn = rotation((0, 0, 1), np.pi / 2**halving)
        about_z.compose(_mixture([np.eye(2), turn], [0.5, 0.5], systems), inplace=True)
    if group.name == "u1":
        return about_z
    nodes, node_weights = np.polynomial.legendre.leggauss(systems // 2 + 1)
    tilts = [rotation((0, 1, 0), angle) for angle in np.arccos(nodes)]
    return about_z.compose(_mixture(tilts, node_weights / 2, systems)).compose(about_z)


def stray_channel(angle: float, dimension: int, systems: int) -> QuantumCircuit:
    """A collective rotation by `angle`, about a random one of an icosahedron's 12 axes."""
    levels = np.arange(1, dimension)
    raising = np.diag(np.sqrt(levels * (dimension - levels)), 1)
    along_z = np.diag((dimension - 1) / 2 - np.arange(dimension))
    spin = np.array([(raising + raising.T) / 2, (raising - raising.T) / 2j, along_z])
    axes = [
        np.roll([0, first, second * GOLDEN_RATIO], shift) / np.hypot(1, GOLDEN_RATIO)
        for first in (1, -1)
        for second in (1, -1)
        for shift in range(3)
    ]
    turns = [expm(-1j * angle * np.tensordot(axis, spin, 1)) for axis in axes]
    return _mixture(turns, np.full(len(turns), 1 / len(turns)), systems)


def element_weights(group: NoiseGroup, probabilities: Any) -> np.ndarray:
    """The probability of each element. It is empty for a continuous group."""
    if not isinstance(group, FiniteGroup):
        if probabilities is not None:
            raise InputError(f"{group.name} takes no probabilities: it is drawn from Haar measure")
        return np.zeros(0)
    if probabilities is None:
        return np.full(group.order, 1 / group.order)
    try:
        weights = np.array(probabilities, dtype=float)
    except (TypeError, ValueError):
        raise InputError("the probabilities must be a list of numbers") from None
    if weights.shape != (group.order,):
        raise InputError(
            f"{group.name} has {group.order} elements, but {weights.size} probabilities are given"
        )
    if not (weights >= 0).all():
        raise InputError("a probability is negative or NaN")
    if abs(weights.sum() - 1) > 2e-3:
        raise InputError(f"the probabilities add up to {weights.sum():.6g}, not 1")
    return weights / weights.sum()


def on_each_system(matrix: np.ndarray, systems: int) -> QuantumCircuit:
    circuit = QuantumCircuit(systems * qubits_for(len(matrix)))
    append_to_each(circuit, qudit_block(matrix), list(circuit.qubits))
    return circuit


def _mixture(
    matrices: Iterable[np.ndarray], weights: Iterable[float], systems: int
) -> QuantumCircuit:
    terms = [(matrix, weight) for matrix, weight in zip(matrices, weights, strict=True) if weight]
    gates = len(terms) * on_each_system(terms[-1][0], systems).size()
    if gates > _MAX_CHANNEL_GATES:
        raise LimitError(
            f"the channel would hold {gates:,} gates, past the limit of {_MAX_CHANNEL_GATES:,}"
        )
    circuits = [(on_each_system(matrix, systems), float(weight)) for matrix, weight in terms]
    for circuit, _ in circuits:
        circuit.id(0)  # Aer takes no empty circuit
    channel = circuits[0][0].copy_empty_like()
    channel.append(QuantumError(circuits), channel.qubits)
    return channel
