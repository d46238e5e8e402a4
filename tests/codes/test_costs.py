"""Two-qubit gate counts, recounted here from the circuits."""

import pytest

import dfscomm
from tests.reference import disguised, generators

pytestmark = pytest.mark.usefixtures("no_advice")


def cx(circuit):
    inner = (cx(block) for i in circuit.data for block in getattr(i.operation, "blocks", ()))
    return circuit.count_ops().get("cx", 0) + sum(inner)


def cx_depth(circuit):
    return circuit.depth(lambda instruction: instruction.name == "cx")


def encoder(noise, m, **options):
    return dfscomm.compile(noise, m, **options).encoder


@pytest.mark.parametrize(
    ("name", "t", "most", "tokens"),
    [
        ("pauli", "auto", 64, 2),
        ("cyclic:3", "auto", 101, 2),
        ("cyclic:8", "auto", 139, 7),
        ("cyclic:16", "auto", 185, 15),
        ("s3", "auto", 104, 3),
        ("dihedral:8", "auto", 143, 8),
        ("tetrahedral", "auto", 170, 4),
        ("tetrahedral", "chain", 170, 4),
        ("clifford", "auto", 180, 6),
        ("clifford", "chain", 180, 6),
        ("icosahedral", "auto", 313, 8),
        ("icosahedral", "chain", 307, 10),
    ],
)
def test_whole_encoders_at_32_in_any_basis(name, t, most, tokens):
    for noise in (name, disguised(generators(name), 4)):
        compiled = dfscomm.compile(noise, 32, t=t)
        assert cx(compiled.encoder) == compiled.report["encoder"]["two_qubit_gates"] <= most
        assert compiled.report["token_systems"] == tokens


@pytest.mark.parametrize(
    ("name", "each"),
    [
        *(("pauli", 2), ("cyclic:2", 1), ("cyclic:3", 3), ("cyclic:12", 5), ("cyclic:256", 9)),
        *(("s3", 3), ("dihedral:5", 4), ("dihedral:8", 4), ("dihedral:24", 6)),
        *(("tetrahedral", 5), ("clifford", 5), ("icosahedral", 7), ("weyl:3", 18), ("su2", 5)),
        ("u1", 1),
    ],
)
def test_cx_for_each_added_system(name, each):
    assert cx(encoder(name, 206)) - cx(encoder(name, 200)) == 6 * each


@pytest.mark.parametrize("name", ["cyclic:8", "s3", "cyclic:9", "clifford", "icosahedral"])
@pytest.mark.parametrize("m", [2, 40])
def test_barenco_is_within_the_papers_bound(name, m):
    report = dfscomm.compile(name, m, w="barenco").report
    bits = (report["order"] - 1).bit_length()
    bound = report["order"] * (41 * bits - 80 + 2 * m)
    assert report["w"]["two_qubit_gates"] <= bound == report["paper"]["w_cx"]


def test_the_papers_formula_is_left_out_below_three_label_bits():
    assert dfscomm.compile("pauli", 4).report["paper"]["w_cx"] is None


def test_the_phase_repair_does_not_grow_with_m():
    assert len({cx(encoder("s3", m)) - 3 * m for m in (2, 3, 4, 5, 50, 51)}) == 1


@pytest.mark.parametrize(("name", "most"), [("pauli", 0), ("cyclic:8", 4), ("clifford", 6)])
@pytest.mark.parametrize("m", [1, 50])
def test_twirl_never_entangles_the_message(name, most, m):
    compiled = dfscomm.compile(name, m, protocol="twirl")
    message = {compiled.encoder.qubits[i] for i in compiled.encoder_ports.input}
    assert cx(compiled.encoder) <= most
    assert not any(i.name == "cx" and message & set(i.qubits) for i in compiled.encoder.data)


@pytest.mark.parametrize(("name", "most"), [("pauli", 29), ("cyclic:8", 55), ("su2", 30)])
def test_logarithmic_depth(name, most):
    compiled = dfscomm.compile(name, 256, optimize="depth")
    assert cx_depth(compiled.encoder) == compiled.report["encoder"]["two_qubit_depth"] <= most
    assert cx_depth(encoder(name, 256)) >= 256


@pytest.mark.parametrize("name", ["pauli", "cyclic:8", "clifford", "weyl:3"])
def test_constant_depth(name):
    small, large = (dfscomm.compile(name, m, optimize="constant-depth") for m in (16, 256))
    assert cx_depth(small.encoder) == cx_depth(large.encoder)
    first, second = small.report["encoder"], large.report["encoder"]
    assert first["two_qubit_depth"] == second["two_qubit_depth"]
    assert first["feed_forward_rounds"] == second["feed_forward_rounds"] == 2
    assert second["ancillas"] == large.encoder.num_qubits - len(second["output"]) > 0


def test_continuous_codes():
    for noise, protocol, qubits, most in (
        ("su2", "dfs", 15, 34),
        ("su2", "singlet", 28, 42),
        ("u1", "dfs", 14, 7),
    ):
        circuit = encoder(noise, 7, protocol=protocol)
        assert (circuit.num_qubits, cx(circuit)) == (qubits, most)


def test_the_fourier_fanout_keeps_r_at_n_minus_one():
    for n in (3, 5, 6, 11, 24, 33):
        assert dfscomm.build_code(f"cyclic:{n}", 1, t="fanout").token_systems == n - 1
    assert dfscomm.build_code("cyclic:40:4", 1).token_systems == 13
