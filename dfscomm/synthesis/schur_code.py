"""`schur`: the message chooses a spin path, and collective noise turns only the projection.

The encoder runs a Clebsch-Gordan cascade backwards. It splits two steps off the path, lets out
two qubits, and repeats. See docs/continuous.md.
"""

from collections.abc import Iterator, Sequence
from functools import lru_cache
from itertools import chain, count

from qiskit import QuantumCircuit

from dfscomm.errors import InputError
from dfscomm.synthesis import noiseless
from dfscomm.synthesis.circuit_pair import CircuitPair, Placed, assemble, undone
from dfscomm.synthesis.path_packing import Split, index_bits, spin_bits, splits
from dfscomm.synthesis.peephole import cx_count, simplify_on_zeros
from dfscomm.synthesis.spin_coupling import absorb_last, absorb_two, projection_bits
from dfscomm.synthesis.toffoli import network

# From here on, three more message qubits add the same link to the middle of the cascade.
_PERIODIC_FROM = 12
_FLIP, _SIGN_EXTENSION = network(1, "a:"), network(3, "c:ab")


def schur_pair(m: int) -> CircuitPair:
    """Up to m = 8, no code for every collective rotation sends fewer qubits."""
    if m < 1:
        raise InputError(f"a message has at least one qubit, not {m}")
    if m == 1:
        # The gauge is the second token.
        return CircuitPair(2, noiseless.first_module().copy(), noiseless.module().inverse(), (0,))
    if m in (2, 4):
        return _with_module(schur_pair(m - 1), m - 1)
    return _cascade_pair(m)


@lru_cache
def schur_size(m: int) -> tuple[int, int, int]:
    """The tokens, the encoder's CX and the decoder's CX of `schur_pair`."""
    if m < _PERIODIC_FROM + 6:
        pair = schur_pair(m)
        return pair.tokens, cx_count(pair.encoder), cx_count(pair.decoder)
    links, extra = divmod(m - _PERIODIC_FROM, 3)
    shorter, longer = schur_size(_PERIODIC_FROM + extra), schur_size(_PERIODIC_FROM + extra + 3)
    tokens, encoder, decoder = (a + links * (b - a) for a, b in zip(shorter, longer, strict=True))
    return tokens, encoder, decoder


def _with_module(inner: CircuitPair, m: int) -> CircuitPair:
    """One more message qubit: a qubit that was to be sent becomes the gauge of three."""
    sent, width = inner.tokens + m, inner.encoder.num_qubits + 2
    wires = [*range(1, sent + 1), *range(sent + 2, width)]
    module = noiseless.module(), [0, sent, sent + 1]
    encoder = assemble(width, [(inner.encoder, wires), module])
    decoder = assemble(width, [*undone([module]), (inner.decoder, wires)])
    return CircuitPair(inner.tokens + 1, encoder, decoder, (0, *(wires[w] for w in inner.checked)))


def _cascade_pair(m: int) -> CircuitPair:
    chosen = splits(m)
    sent = 2 * len(chosen) + len(chosen[0].late)
    tokens = sent - m
    encoding = list(_cascade(chosen, tokens, sent, known_gauge=True))
    decoding = undone(list(_cascade(chosen, tokens, sent, known_gauge=False)))
    width = 1 + max(wire for _, wires in encoding for wire in wires)
    ancillas = range(sent, width)
    # Spin 1/2 needs only the lower of the two wires that hold the projection.
    gauge = (0, sent)[: len(chosen[0].late)]
    return CircuitPair(
        tokens,
        simplify_on_zeros(assemble(width, encoding), [*range(tokens), *ancillas]),
        simplify_on_zeros(assemble(width, decoding), ancillas),
        tuple(wire for wire in (*range(tokens), *ancillas) if wire not in gauge),
    )


def _cascade(
    chosen: Sequence[Split], tokens: int, sent: int, known_gauge: bool
) -> Iterator[Placed]:
    """The encoder's blocks. With a known gauge they skip the projections that cannot occur."""
    projection, index, spin = [0, sent], list(range(tokens, sent)), []
    ancillas = count(sent + 1)
    # Only the long start needs a wire beyond the tokens, and its next split clears that wire.
    zeros = chain(range(1, tokens), ancillas)
    reached = frozenset({1}) if known_gauge else None
    if len(chosen[0].late) == 2:
        spin = [index.pop()]
        if known_gauge:
            # Projection 0 spreads to fewer values of the register than projection 1 does.
            reached = frozenset({0})
            yield _FLIP, projection[:1]
        yield absorb_last(reached).inverse(), [*projection, *spin, next(zeros)]
        reached = _spread(reached)
    for split in chosen:
        unread = len(index) - index_bits(split.late)
        index, wires = index[:unread], spin + index[unread:]
        wires += [next(zeros) for _ in split.outputs[len(wires) :]]
        yield split.circuit, wires
        second, first, *rest = (wires[ord(letter) - ord("a")] for letter in split.outputs)
        spin = rest[: spin_bits(split.early)]
        index += rest[len(spin) :][: index_bits(split.early)]

        before, after = len(split.early), len(split.late)
        if projection_bits(before) > len(projection):
            projection = [*projection, next(ancillas)]
            yield _SIGN_EXTENSION, projection
        yield _emit_two(before, after, reached), [*projection, *spin, first, second]
        if projection_bits(before) < len(projection):
            yield _SIGN_EXTENSION, projection
            projection = projection[:-1]
        reached = _spread(_spread(reached))


def _spread(projections: frozenset[int] | None) -> frozenset[int] | None:
    """The doubled projections one qubit earlier, or None once they are too many to help."""
    if projections is None or len(projections) > 2:
        return None
    return frozenset(value + change for value in projections for change in (-1, 1))


@lru_cache
def _emit_two(before: int, after: int, projections: frozenset[int] | None) -> QuantumCircuit:
    return absorb_two(before, after, projections).inverse()
