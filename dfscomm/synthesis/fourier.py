"""Tokens of cyclic and dihedral groups: a Fourier transform, then a CNOT fan-out.

The token of U^j is the sum over k < N of exp(2 pi i j k / N) |k>, where |k> is a basis state
whose levels add up to k. The transform writes k on a few head qubits, each with a weight, and
each head is then copied onto a block of systems whose levels add up to its weight.
"""

from dataclasses import dataclass
from math import gcd

import numpy as np
from qiskit import QuantumCircuit

from dfscomm.groups.finite import FiniteGroup
from dfscomm.groups.linalg import PAULIS, dagger, eigenbasis, qubits_for, turns
from dfscomm.groups.words import Word, power_word
from dfscomm.limits import MAX_DENSE_QUBITS
from dfscomm.synthesis.blocks import isometry_block
from dfscomm.synthesis.label_state import label_state
from dfscomm.synthesis.peephole import tidy
from dfscomm.synthesis.tokens import Tokens


@dataclass(frozen=True)
class _Heads:
    """`transform` takes label j to the heads, where `codes` are the patterns that spell a k."""

    transform: QuantumCircuit
    codes: tuple[int, ...]
    wires: tuple[int, ...]
    spread: QuantumCircuit


def cyclic_tokens(group: FiniteGroup, fewest: bool) -> Tokens | None:
    """None if no two eigenvalues of a generator differ by a primitive N-th root of unity.

    On qubits r is N - 1. On qudits, `fewest` saves a few tokens by one dense block.
    """
    order, width = group.order, qubits_for(group.dimension)
    found = _ladder_of_levels(group)
    if found is None:
        return None
    basis, generator, top = found
    heads = _binary_heads(order, top, width)
    least = -(-(order - 1) // top)
    if fewest and least * width < heads.spread.num_qubits:
        heads = _packed_heads(order, top, width, least) or heads
    word = power_word(generator, order)
    circuit = heads.spread.compose(heads.transform, heads.wires, front=True)
    systems, label_wires = circuit.num_qubits // width, heads.wires[: word.bits]
    tokens = Tokens("fanout", word, systems, label_wires, np.ones(order), circuit, _fiducial(heads))
    return tokens.in_basis(basis)


def dihedral_tokens(n: int) -> Tokens:
    """For `dihedral:n`: the cyclic tokens on n - 1 qubits, and one qubit that shows the flip."""
    heads = _binary_heads(n, 1, 1)
    word = power_word(np.diag([1, np.exp(2j * np.pi / n)]), n).then(Word(PAULIS[:1], (0, 1)))
    flip, phases = n - 1, np.ones(2 * n)
    circuit = QuantumCircuit(n).compose(heads.transform, heads.wires)
    if n == 2:
        # |+> and |-> only change sign under the flip, so Pauli tokens need no CX.
        phases[3] = -1
    else:
        circuit.cx(flip, list(heads.wires))
    circuit.compose(heads.spread, range(flip), inplace=True)
    fiducial = QuantumCircuit(n).compose(_fiducial(heads), range(flip))
    return Tokens("fanout", word, n, (*heads.wires, flip), phases, tidy(circuit), fiducial)


def fourier_columns(codes: tuple[int, ...], bits: int) -> np.ndarray:
    """The Fourier matrix modulo len(codes), with row k moved to codes[k]."""
    values = np.arange(len(codes))
    columns = np.zeros((2**bits, len(codes)), dtype=complex)
    columns[list(codes)] = np.exp(2j * np.pi * np.outer(values, values) / len(codes))
    return columns / len(codes) ** 0.5


def short_binary(count: int) -> tuple[list[int], tuple[int, ...]]:
    """Bit weights 1, 2, 4, ... that add up to count - 1, and the bits that spell each number."""
    if count == 1:
        return [], (0,)
    half = 2 ** (qubits_for(count) - 1)
    weights = [2**bit for bit in range(qubits_for(half))] + [count - half]
    return weights, tuple(k if k < half else k - weights[-1] + half for k in range(count))


def _binary_heads(order: int, top: int, width: int) -> _Heads:
    """Cooley and Tukey's split: only the odd part of N needs a dense transform."""
    twos = (order & -order).bit_length() - 1
    odd = order >> twos
    odd_weights, odd_codes = short_binary(odd)
    weights = [order >> (bit + 1) for bit in range(twos)] + odd_weights
    transform = QuantumCircuit(len(weights))
    if odd > 1:
        dense = isometry_block(fourier_columns(odd_codes, len(odd_weights)), range(odd))
        transform.compose(dense, range(twos, len(weights)), inplace=True)
    for head in reversed(range(len(weights))):
        if head < twos:
            transform.h(head)
        for bit in range(min(head, twos)):
            half_angle = np.pi * 2**bit * weights[head] / order
            transform.p(half_angle, [bit, head])
            transform.cx(bit, head)
            transform.p(-half_angle, head)
            transform.cx(bit, head)
    codes = tuple(low | code << twos for code in odd_codes for low in range(2**twos))
    return _Heads(transform, codes, *_spread(weights, top, width, 0))


def _packed_heads(order: int, top: int, width: int, systems: int) -> _Heads | None:
    """The first system takes any level, and each other is empty or at the top."""
    weights, full_codes = short_binary(systems)
    first_bits = qubits_for(top + 1)
    bits = first_bits + len(weights)
    if bits > MAX_DENSE_QUBITS:
        return None
    fulls = [min(k // top, systems - 1) for k in range(order)]
    codes = tuple(k - top * full | full_codes[full] << first_bits for k, full in enumerate(fulls))
    wires, spread = _spread([top * weight for weight in weights], top, width, 1)
    transform = isometry_block(fourier_columns(codes, bits), range(order))
    return _Heads(transform, codes, (*range(first_bits), *wires), spread)


def _spread(
    weights: list[int], top: int, width: int, system: int
) -> tuple[tuple[int, ...], QuantumCircuit]:
    """Blocks from `system` on: the head of each, and the CX trees that fill them."""
    blocks = []
    for weight in weights:
        levels = [min(top, left) for left in range(weight, 0, -top)]
        blocks.append(
            [
                (system + offset) * width + bit
                for offset, level in enumerate(levels)
                for bit in range(width)
                if level >> bit & 1
            ]
        )
        system += len(levels)
    circuit = QuantumCircuit(system * width)
    for block in blocks:
        for copy in range(1, len(block)):
            circuit.cx(block[copy - 2 ** (copy.bit_length() - 1)], block[copy])
    return tuple(block[0] for block in blocks), circuit


def _fiducial(heads: _Heads) -> QuantumCircuit:
    uniform = label_state(len(heads.wires), heads.codes)
    return heads.spread.compose(uniform, heads.wires, front=True)


def _ladder_of_levels(group: FiniteGroup) -> tuple[np.ndarray, np.ndarray, int] | None:
    """A basis, and a generator that is diag(1, w, ..., w^top, ...) in it, with top greatest."""
    order = group.order
    generator = group.matrices[group.element_orders.argmax()]
    basis = eigenbasis(generator[None])
    eigenvalues = np.diag(dagger(basis) @ generator @ basis)
    exponents = [round(turn * order) % order for turn in turns(eigenvalues / eigenvalues[0])]
    best: list[int] = []
    for start in exponents:
        for step in (other - start for other in exponents if gcd(other - start, order) == 1):
            ladder = [start]
            while len(ladder) < order and (ladder[-1] + step) % order in exponents:
                ladder.append((ladder[-1] + step) % order)
            best = max(best, ladder, key=len)
    if not best:
        return None
    levels = [exponents.index(exponent) for exponent in best]
    levels += [level for level in range(group.dimension) if level not in levels]
    powers = (np.array(exponents)[levels] - best[0]) * pow(best[1] - best[0], -1, order) % order
    return basis[:, levels], np.diag(np.exp(2j * np.pi * powers / order)), len(best) - 1
