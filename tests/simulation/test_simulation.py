from functools import reduce

import numpy as np
import pytest
from qiskit import QuantumCircuit
from qiskit.circuit.library import quantum_volume
from qiskit.quantum_info import DensityMatrix, Statevector, SuperOp, random_statevector
from qiskit_aer import AerSimulator

import dfscomm
from dfscomm import InputError, LimitError, simulate
from dfscomm.experiment.statistics import Tally, summarise
from dfscomm.simulation import aer
from dfscomm.simulation.line_order import on_a_line
from tests.reference import elements, generators

SHOTS = 3000


def assert_near(estimate, expected):
    assert abs(estimate["fidelity"] - expected) <= 4 * estimate["stderr"] + 1e-12
    assert estimate["stderr"] <= 0.51 / np.sqrt(estimate["shots"])


@pytest.mark.parametrize(
    ("noise", "m", "state", "options", "bare"),
    [
        ("pauli", 3, "ghz", {}, 1 / 2),
        ("pauli", 2, "ghz", {"protocol": "twirl"}, 1),
        ("pauli", 2, "zero", {"probabilities": [0.1, 0.2, 0.3, 0.4]}, 0.4),
        ("pauli", 1, "plus", {"strength": 0.3, "protocol": "realign"}, 1 - 0.3 / 2),
        ("cyclic:4", 2, "plus", {"decoder": "unitary"}, 3 / 8),
        ("cyclic:1", 2, "random", {}, 1),
        ("weyl:3", 1, "random", {}, 1 / 3),
        ("cyclic:3:3", 2, "ghz", {}, 1 / 3),
        ("su2", 3, "zero", {}, 1 / 4),
        ("su2", 2, "ghz", {"protocol": "singlet", "strength": 0.5}, 2 / 3),
        ("u1", 3, "plus", {}, 20 / 64),
    ],
)
def test_protected_is_exact_and_bare_has_its_closed_form(noise, m, state, options, bare):
    report = simulate(noise, m, state=state, shots=SHOTS, **options)
    assert (report["protected"]["fidelity"], report["protected"]["detected_errors"]) == (1, 0)
    assert_near(report["bare"], bare)


def test_any_message_state():
    state = random_statevector(8, seed=1)
    overlaps = [
        state.expectation_value(reduce(np.kron, [g] * 3)) for g in elements(generators("s3"))
    ]
    report = simulate("s3", 3, state=state, shots=SHOTS)
    assert report["protected"]["fidelity"] == 1
    assert_near(report["bare"], np.mean(np.abs(overlaps) ** 2))


def test_independent_noise():
    report = simulate("cyclic:3", 3, state="zero", local_error=0.2, shots=SHOTS)
    assert_near(report["bare"], 0.9**3)
    assert_near(report["protected"], 0.9**3)
    assert report["protected"]["detected_errors"] > 0.02


def test_a_stray_rotation_hurts_all_but_the_su2_code():
    report = simulate("pauli", 1, strength=0, stray=0.8, shots=SHOTS)
    assert_near(report["bare"], 1 - 2 / 3 * np.sin(0.4) ** 2)
    assert report["protected"]["fidelity"] < 0.99
    assert simulate("su2", 2, stray=0.8, shots=200)["protected"]["fidelity"] == 1


def test_gate_error_in_dual_rail():
    """Either CX leaves the pair maximally mixed with probability p."""
    report = simulate("u1", 1, state="zero", gate_error=0.2, shots=SHOTS)
    mixed, protected = 1 - 0.8**2, report["protected"]
    assert report["bare"]["fidelity"] == 1
    assert_near(protected, 1 - mixed / 2)
    assert protected["detected_errors"] == pytest.approx(mixed / 2, abs=0.03)
    kept = protected["discarding_detected"] | {"shots": SHOTS / 2}
    assert_near(kept, (1 - 3 * mixed / 4) / (1 - mixed / 2))


@pytest.mark.parametrize("protocol", ["dfs", "twirl"])
def test_a_backends_noise_agrees_with_runtimes_own_model(tmp_path, protocol):
    compiled = dfscomm.compile("pauli", 2, backend="fake_manila", protocol=protocol)
    ours = simulate(compiled, shots=SHOTS)
    theirs = dfscomm.run(compiled, shots=SHOTS, record=tmp_path / "job.json")
    assert 0.6 < ours["protected"]["fidelity"] < 0.95
    for arm in ("protected", "bare"):
        error = np.hypot(ours[arm]["stderr"], theirs[arm]["stderr"])
        assert abs(ours[arm]["fidelity"] - theirs[arm]["fidelity"]) < 4 * error


def test_a_wide_channel_stays_sparse_beside_a_backends_noise():
    report = simulate("pauli", 14, state="ghz", backend="fake_fez", shots=30)
    assert 0.2 < report["protected"]["fidelity"] < 1


def test_the_seed_fixes_the_counts():
    first, again, other = (simulate("s3", 2, local_error=0.1, shots=300, seed=s) for s in (4, 4, 5))
    assert first == again
    assert first["bare"] != other["bare"]


def test_what_cannot_fit_is_refused_with_the_reason(monkeypatch):
    monkeypatch.setattr(aer, "MAX_BOND_DIMENSION", 32)
    with pytest.raises(LimitError, match=r"statevector of 52 qubits.*too entangled"):
        simulate("pauli", 50, state=quantum_volume(50, 6, seed=1))


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"shots": 0}, "shots"),
        ({"seed": -1}, "seed"),
        ({"strength": 1.5}, "strength"),
        ({"gate_error": float("nan")}, "gate error"),
        ({"probabilities": [0.5, 0.5]}, "4 elements"),
        ({"probabilities": [1, 1, 0, -1]}, "negative"),
        ({"probabilities": [1, 1, 0, 0]}, "add up to 2"),
        ({"m": 100_000}, "limit of 2,000"),
    ],
)
def test_bad_settings(options, cause):
    with pytest.raises(InputError, match=cause):
        simulate("pauli", **{"m": 2, **options})


def test_the_public_channel_in_a_users_circuit():
    circuit = QuantumCircuit(3)
    circuit.compose(dfscomm.collective_channel("pauli", 3, [0.25, 0.75, 0, 0]), inplace=True)
    circuit.measure_all()
    counts = AerSimulator().run(circuit, shots=SHOTS, seed_simulator=1).result().get_counts()
    assert counts.keys() == {"000", "111"}
    assert counts["111"] / SHOTS == pytest.approx(0.75, abs=0.04)


def test_the_su2_channel_is_exactly_the_haar_twirl():
    state = DensityMatrix.from_label("0000").evolve(SuperOp(dfscomm.collective_channel("su2", 4)))
    weights = np.bitwise_count(np.arange(16))
    same = weights[:, None] == weights
    assert np.allclose(state.data, same / same.sum(axis=0) / 5)


@pytest.mark.parametrize("noise", ["s3", "u1"])
def test_putting_a_circuit_on_a_line_only_permutes_its_qubits(noise):
    circuit = dfscomm.compile(noise, 5).encoder
    circuit.ry(0.4, circuit.qubits)
    circuit.cx(0, circuit.num_qubits - 1)
    line = on_a_line(circuit)
    spans = [np.ptp([line.find_bit(qubit).index for qubit in i.qubits]) for i in line.data]
    assert max(spans) == 1
    assert np.allclose(*(np.sort(Statevector(c).probabilities()) for c in (circuit, line)))


def test_error_bars():
    tallies = [Tally(100, 80, 90, 78), Tally(100, 40, 50, 40)]
    weighted = summarise(tallies, [0.75, 0.25])
    assert weighted["fidelity"] == pytest.approx(0.7)
    assert weighted["stderr"] == pytest.approx(np.hypot(0.75 * 0.04, 0.25 * 0.24**0.5 / 10))
    assert weighted["discarding_detected"]["fidelity"] == pytest.approx(0.685 / 0.8)
    assert summarise(tallies, [0.5, 0.5], sampled=2)["stderr"] == pytest.approx(0.2)
    single = summarise(tallies[1:], [1])["discarding_detected"]
    assert single["stderr"] == pytest.approx((0.8 * 0.2 / 50) ** 0.5)
    assert summarise([Tally(5, 1, 0, 0)], [1])["discarding_detected"] is None


@pytest.mark.parametrize("backend", [None, "fake_manila"])
def test_editing_returned_circuits_changes_no_later_result(backend):
    compiled = dfscomm.compile("pauli", 2, backend=backend)
    before = simulate(compiled, shots=50)
    for circuit in (compiled.encoder, compiled.decoder, compiled.code.encoder):
        circuit.measure_all()
    assert simulate(compiled, shots=50) == before
