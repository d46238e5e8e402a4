"""Which construction of T a group gets."""

from collections.abc import Iterator
from functools import lru_cache, reduce

from dfscomm.errors import LimitError, MethodError
from dfscomm.groups.catalogue import named_group
from dfscomm.groups.chains import greedy_chain, polyhedral_steps
from dfscomm.groups.families import recognise
from dfscomm.groups.finite import FiniteGroup
from dfscomm.groups.tokens import dense_qubits, token_states
from dfscomm.groups.words import Word, power_word
from dfscomm.limits import MAX_DENSE_QUBITS
from dfscomm.synthesis.chain import extend_tokens
from dfscomm.synthesis.fourier import cyclic_tokens, dihedral_tokens
from dfscomm.synthesis.label_state import label_state
from dfscomm.synthesis.parity_walk import walk_schedule
from dfscomm.synthesis.peephole import cx_count
from dfscomm.synthesis.schedule import Shared
from dfscomm.synthesis.tokens import Tokens, isometry_tokens, no_tokens

# On more qubits than this, generic synthesis never beats a structured T of the same size.
_COMPETITIVE_DENSE_QUBITS = 4


def choose_tokens(group: FiniteGroup, method: str, systems: int) -> Tokens:
    """The tokens for `method`. `systems` is how many W acts on, since labels affect its cost."""

    def cost(tokens: Tokens) -> int:
        return estimated_cx(group, tokens, systems)

    if group.order == 1:
        return no_tokens(group.dimension)
    if method == "isometry":
        return _dense(group)
    if method == "fanout" and not _has_fourier_family(group):
        raise MethodError(
            f"--t fanout needs a cyclic group, or a dihedral one on qubits; {group.name} is neither"
        )
    if method == "chain":
        options = list(_structured(group, False))
        if not options:
            raise LimitError(
                f"no subgroup chain of {group.name} was found whose steps fit the limit of "
                f"{MAX_DENSE_QUBITS} qubits for dense token states"
            )
        return min(options, key=cost)

    options = [t for t in _structured(group, True) if method in ("auto", t.method)]
    if method == "fanout" and not options:
        raise MethodError(
            "--t fanout needs two eigenvalues of the generator that differ by a primitive N-th "
            f"root of unity; {group.name} has none"
        )
    at_least_r = any(tokens.systems == group.least_tokens for tokens in options)
    worthwhile = _COMPETITIVE_DENSE_QUBITS if at_least_r else MAX_DENSE_QUBITS
    if method == "auto" and (dense_qubits(group) <= worthwhile or not options):
        options.append(_dense(group))
    return min(options, key=lambda tokens: (tokens.systems, cost(tokens)))


def estimated_cx(group: FiniteGroup, tokens: Tokens, systems: int) -> int:
    """CX in T and, unless `systems` is 0, in the label state and W with its padding."""
    gates, word = cx_count(tokens.circuit), tokens.word
    if not systems:
        return gates
    padded = systems + -(tokens.systems + systems) % group.period
    fixed, each = _w_cost(word)
    return gates + fixed + padded * each


@lru_cache(maxsize=32)
def _w_cost(word: Word) -> tuple[int, int]:
    """CX on the label, its preparation included, and CX for each system."""
    schedule = walk_schedule(word, 1)
    shared = [step.circuit for step in schedule.steps if isinstance(step, Shared)]
    fixed = sum(map(cx_count, [label_state(word.bits, word.labels), *shared]))
    return fixed, schedule.cx_per_system


def _has_fourier_family(group: FiniteGroup) -> bool:
    return group.is_cyclic or (group.dimension == 2 and recognise(group).kind == "dihedral")


@lru_cache(maxsize=32)
def _structured(group: FiniteGroup, fewest: bool) -> tuple[Tokens, ...]:
    if group.dimension == 2:
        return tuple(_qubit_tokens(group))
    if group.is_cyclic and (fourier := cyclic_tokens(group, fewest)):
        return (fourier,)
    steps = greedy_chain(group)
    if any(step.state is None for step in steps):
        return ()
    return (reduce(extend_tokens, steps, no_tokens(group.dimension)),)


def _qubit_tokens(group: FiniteGroup) -> Iterator[Tokens]:
    family = recognise(group)
    if family.kind == "cyclic":
        yield from filter(None, [cyclic_tokens(group, False)])
    elif family.kind == "dihedral":
        yield dihedral_tokens(group.order // 2).in_basis(family.basis)
    elif group is not named_group(family.standard):
        for tokens in _structured(named_group(family.standard), False):
            yield tokens.in_basis(family.basis)
    else:
        for step in polyhedral_steps(family.standard):
            yield extend_tokens(_structured(step.subgroup, False)[0], step)


@lru_cache(maxsize=8)
def _dense(group: FiniteGroup) -> Tokens:
    token_states(group)  # refuses an oversized group before any other work
    if group.is_cyclic:
        word = power_word(group.matrices[group.element_orders.argmax()], group.order)
    elif group.dimension == 2:
        word = min(
            (tokens.word for tokens in _structured(group, False)), key=lambda w: _w_cost(w)[1]
        )
    else:
        word = reduce(Word.then, (step.transversal for step in greedy_chain(group)))
    if word.bits > MAX_DENSE_QUBITS:
        raise LimitError(
            f"the labels of {group.name} take {word.bits} qubits, past the limit of "
            f"{MAX_DENSE_QUBITS} for dense token states"
        )
    return isometry_tokens(group, word)
