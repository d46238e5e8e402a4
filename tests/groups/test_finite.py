import networkx as nx
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from dfscomm import LimitError, info, noise_group
from dfscomm.groups.families import recognise
from dfscomm.groups.tokens import token_states
from tests.reference import H, S, X, Y, Z, disguised, elements, generators, qutrit_fourier

W = np.exp(2j * np.pi / 3)
ORDER_AND_R = {
    "pauli": (4, 2),
    "cyclic:1": (1, 0),
    "cyclic:7": (7, 6),
    "cyclic:8:3": (8, 4),
    "cyclic:3:5": (3, 1),
    "dihedral:5": (10, 5),
    "dihedral:6": (12, 6),
    "s3": (6, 3),
    "tetrahedral": (12, 4),
    "clifford": (24, 6),
    "icosahedral": (60, 8),
    "weyl:3": (9, 2),
}


def rows(table):
    return sorted(np.round(np.stack([table.real, table.imag], -1), 8).tolist())


def power(matrix, n):
    result = np.eye(1)
    for _ in range(n):
        result = np.kron(result, matrix)
    return result


@pytest.mark.parametrize("name", ORDER_AND_R)
def test_order_least_r_and_tokens(name):
    for noise in (name, disguised(generators(name), 1)):
        group = noise_group(noise)
        assert (group.order, group.least_tokens) == ORDER_AND_R[name]
        tokens = token_states(group)
        assert np.allclose(tokens.conj() @ tokens.T, np.eye(group.order))
        for g in group.generators:
            moved = tokens @ power(group.matrices[g], group.least_tokens).T
            overlaps = np.sum(tokens[group.product_table[g]].conj() * moved, axis=1)
            assert np.allclose(abs(overlaps), 1)


@pytest.mark.parametrize("name", [name for name in ORDER_AND_R if name != "cyclic:1"])
def test_one_token_fewer_cannot_tell_the_elements_apart(name):
    fewer = ORDER_AND_R[name][1] - 1
    matrices = [power(g, fewer) for g in elements(generators(name))]
    vector = np.random.default_rng(0).normal(size=(len(matrices[0]), 2)) @ [1, 1j]
    assert np.linalg.matrix_rank([g @ vector for g in matrices], tol=1e-8) < len(matrices)


def test_r_stays_exact_where_floats_overflow():
    group = noise_group("cyclic:256")
    assert group.least_tokens == 255
    assert sum(group.multiplicities(255)) == 2**255
    with pytest.raises(LimitError, match="dense token"):
        token_states(group)


def test_the_papers_character_tables():
    klein = np.array([[1, 1, 1, 1], [1, 1, -1, -1], [1, -1, 1, -1], [1, -1, -1, 1]])
    assert rows(noise_group("pauli").character_table) == rows(klein)
    assert np.allclose(noise_group("s3").character_table, [[1, 1, 1], [1, 1, -1], [2, -1, 0]])
    assert [len(members) for members in noise_group("s3").conjugacy_classes] == [1, 2, 3]
    for n in (3, 8):
        expected = np.exp(2j * np.pi * np.outer(range(n), range(n)) / n)
        assert np.allclose(noise_group(f"cyclic:{n}").character_table, expected)


def test_the_papers_multiplicities_with_a_sixth_where_it_prints_a_third():
    z3, s3 = noise_group("cyclic:3"), noise_group("s3")
    assert [z3.multiplicities(n) for n in (1, 2)] == [[1, 1, 0], [1, 2, 1]]
    assert [s3.multiplicities(n) for n in (1, 2, 3)] == [[0, 0, 1], [1, 1, 1], [1, 1, 3]]


def test_the_papers_tokens():
    plus, minus = np.array([[1, 1], [1, -1]]) / np.sqrt(2)
    pauli = noise_group("pauli")
    labels = pauli.locate(np.array([np.eye(2), X, Y, Z]))[0]
    expected = [np.kron(np.eye(2)[a], b) for a, b in ((0, plus), (1, plus), (1, minus), (0, minus))]
    assert np.allclose(abs(np.sum(token_states(pauli)[labels] * expected, axis=1)), 1)
    expected = np.array([[1, W**g, 0, W ** (2 * g)] for g in range(3)]) / np.sqrt(3)
    assert np.allclose(token_states(noise_group("cyclic:3")), expected)


@pytest.mark.parametrize(
    "noise", ["clifford", "icosahedral", "weyl:4", [*generators("weyl:3"), qutrit_fourier()]]
)
def test_characters_are_orthonormal_complete_and_add_up_to_the_trace(noise):
    group = noise_group(noise)
    assert len(group.character_table) == len(group.conjugacy_classes)
    traces = np.trace(group.matrices, axis1=1, axis2=2)
    for n in range(5):
        characters = group.characters(n)
        assert np.allclose(characters @ characters.conj().T / group.order, np.eye(len(characters)))
        assert sum(size**2 for size in group.irrep_dimensions(n)) == group.order
        assert np.allclose(group.multiplicities(n) @ characters, traces**n)


@given(st.sampled_from(list(ORDER_AND_R)), st.integers(0, 2**32))
def test_the_table_multiplies_the_matrices(name, seed):
    group = noise_group(disguised(generators(name), seed))
    products = np.einsum("gij,hjk->ghik", group.matrices, group.matrices)
    phases = np.einsum("ghik,ghik->gh", group.matrices[group.product_table].conj(), products)
    assert np.allclose((phases / group.dimension) ** group.period, 1)


def test_phases_and_scalars_change_nothing():
    assert noise_group([H, S]).order == noise_group([1j * H, np.exp(0.3j) * S, -np.eye(2)]).order
    rephased = noise_group([np.exp(0.7j) * generators("cyclic:3")[0]])
    assert rephased.multiplicities(2) == [1, 2, 1]


def test_the_cayley_graph():
    graph = noise_group("clifford").cayley_graph()
    assert nx.is_strongly_connected(graph)
    assert (len(graph), graph.number_of_edges()) == (24, 48)
    assert nx.is_isomorphic(noise_group("cyclic:5").cayley_graph(), nx.cycle_graph(5, nx.DiGraph))


@pytest.mark.parametrize(
    ("name", "family"),
    [
        *((name, name) for name in ("cyclic:12", "dihedral:6", "dihedral:12", "dihedral:30")),
        *((name, name) for name in ("tetrahedral", "clifford", "icosahedral")),
        *(("pauli", "dihedral:2"), ("s3", "dihedral:3"), ("dihedral:1", "cyclic:2")),
    ],
)
def test_families_are_recognised_in_any_basis(name, family):
    assert recognise(noise_group(disguised(generators(name), 5))).standard == family


def test_info_gives_the_rate_and_displays_in_jupyter():
    report = info("s3", m=9)
    assert report["rates"] == [{"m": 9, "rate": 0.75}]
    assert "<table>" in report._repr_html_()
    assert "|000&gt;" in report._repr_html_()
    assert info("su2", m=4)["rates"][0]["rate"] == 4 / 9
