"""A user's gate means its definition, whatever its name."""

import io

import numpy as np
import pytest
from qiskit import QuantumCircuit, qpy
from qiskit.circuit import Gate, Parameter
from qiskit.circuit.library import MCMTGate, RZZGate, UnitaryGate, XGate
from qiskit.quantum_info import Statevector
from scipy.linalg import block_diag, sqrtm

from dfscomm import StateError
from dfscomm.experiment.messages import message_circuit

# Qubit 0 is the last factor. OWN is ry(0.7) on qubit 0, a CX from it, and a phase of 0.4.
CX = np.eye(4)[[0, 3, 2, 1]]
ANGLES = (0.5, 1.1, 1.9)


def ry(angle):
    return np.array(
        [[np.cos(angle / 2), -np.sin(angle / 2)], [np.sin(angle / 2), np.cos(angle / 2)]]
    )


OWN = np.exp(0.4j) * CX @ np.kron(np.eye(2), ry(0.7))
START = np.kron(np.kron(ry(ANGLES[2]), ry(ANGLES[1])), ry(ANGLES[0]))[:, 0]
I4 = np.eye(4)
NAMES = ["iswap", "rzz", "ecr", "cs", "cx", "h", "u", "qft", "unitary", "barrier", "reset"]


def own(name, angle=0.7):
    body = QuantumCircuit(2, global_phase=0.4, name=name)
    body.ry(angle, 0)
    body.cx(0, 1)
    return body.to_gate()


def wrapped(gate, name="outer"):
    body = QuantumCircuit(gate.num_qubits, name=name)
    body.append(gate, body.qubits)
    return body.to_gate()


def applying(gate):
    """The gate on qubits 0 and 1, after its control, qubit 2, if it has one."""
    circuit = QuantumCircuit(3)
    for qubit, angle in enumerate(ANGLES):
        circuit.ry(angle, qubit)
    circuit.append(gate, [2, 0, 1][-gate.num_qubits :])
    return circuit


def check(source, if_zero, if_one):
    state = Statevector(message_circuit(source, 3, 2, 0)).data
    assert abs(np.vdot(block_diag(if_zero, if_one) @ START, state)) == pytest.approx(1, abs=1e-10)


def stored(circuit, path):
    qpy.dump(circuit, stream := io.BytesIO())
    path.write_bytes(stream.getvalue())
    return path


@pytest.mark.parametrize("name", NAMES)
def test_in_python_and_qpy(tmp_path, name):
    for gate in (own(name), wrapped(wrapped(own(name)), "swap")):
        check(applying(gate), OWN, OWN)
        check(stored(applying(gate), tmp_path / "state.qpy"), OWN, OWN)


@pytest.mark.parametrize("annotated", [False, True])
@pytest.mark.parametrize("name", ["iswap", "cx", "swap"])
def test_with_modifiers(tmp_path, name, annotated):
    for gate in (own(name), wrapped(own(name))):
        controlled = gate.control(annotated=annotated)
        for modified, *matrices in [
            (gate.inverse(annotated), OWN.conj().T, OWN.conj().T),
            (gate.power(2, annotated), OWN @ OWN, OWN @ OWN),
            (controlled, I4, OWN),
            (wrapped(controlled).inverse(annotated), I4, OWN.conj().T),
            (gate.control(ctrl_state=0, annotated=annotated), OWN, I4),
        ]:
            check(applying(modified), *matrices)
            check(stored(applying(modified), tmp_path / "state.qpy"), *matrices)


def test_a_controlled_gate_whose_angle_is_assigned_later():
    theta = Parameter("theta")
    circuit = applying(wrapped(own("rzz", theta)).control(annotated=False))
    check(circuit.assign_parameters([0.7]), I4, OWN)
    doubled = Gate("outer", 2, [2 * theta])
    doubled.definition = wrapped(own("rzz", theta)).definition
    circuit = applying(doubled.control(annotated=False)).assign_parameters([0.7])
    with pytest.raises(StateError, match="before controlling it"):
        message_circuit(circuit, 3, 2, 0)


def test_other_ways_to_borrow_a_name():
    class Subclass(RZZGate):
        def _define(self):
            self.definition = own("rzz").definition

    class MatrixOnly(Gate):
        def __array__(self, dtype=None, copy=None):
            return OWN

    renamed = UnitaryGate(OWN)
    renamed.name = "iswap"
    for gate in (Subclass(0.1), MatrixOnly("cz", 2, []), renamed):
        check(applying(gate), OWN, OWN)
    body = QuantumCircuit(1, name="x")
    body.ry(0.7, 0)
    check(applying(MCMTGate(body.to_gate(), 1, 2)), I4, np.kron(ry(0.7), ry(0.7)))


def test_a_gate_with_no_definition_is_known_by_its_name_or_refused():
    check(applying(Gate("cx", 2, [])), CX, CX)
    for gate in (Gate("rzx", 2, []), Gate("mystery", 2, [])):
        with pytest.raises(StateError, match=gate.name):
            message_circuit(applying(gate), 3, 2, 0)


def test_a_gate_that_holds_itself():
    gate = Gate("again", 1, [])
    gate.definition = QuantumCircuit(1)
    gate.definition.append(gate, [0], copy=False)
    circuit = QuantumCircuit(1)
    circuit.append(XGate(), [0])
    circuit.append(gate, [0], copy=False)
    with pytest.raises(StateError, match="nested too deeply"):
        message_circuit(circuit, 1, 2, 0)


@pytest.mark.parametrize("name", ["iswap", "rzz", "ecr", "cs", "h", "cu1", "Upper"])
def test_in_openqasm_2(tmp_path, name):
    (tmp_path / "state.qasm").write_text(
        f"""OPENQASM 2.0; include "qelib1.inc";
        gate {name}(t) a,b {{ ry(t/2) a; cx a,b; }}
        gate outer a,b {{ {name}(1.4) a,b; }}
        qreg q[3]; ry(0.5) q[0]; ry(1.1) q[1]; ry(1.9) q[2];
        outer q[0],q[1]; {name}(1.4) q[0],q[1];"""
    )
    check(tmp_path / "state.qasm", OWN @ OWN, OWN @ OWN)


@pytest.mark.parametrize("name", ["iswap", "rzz", "cx", "cnot"])
@pytest.mark.parametrize(
    ("call", "matrices"),
    [
        ("{}(0.7)", (OWN, OWN)),
        ("inv @ outer", (OWN.conj().T,) * 2),
        ("ctrl @ {}(0.7) q[2],", (I4, OWN)),
        ("negctrl @ pow(-2) @ outer q[2],", (np.linalg.inv(OWN @ OWN), I4)),
        ("pow(0.5) @ outer", (sqrtm(OWN),) * 2),
        ("pow(3) @ ctrl @ outer q[2],", (I4, OWN @ OWN @ OWN)),
    ],
)
def test_in_openqasm_3(tmp_path, name, call, matrices):
    (tmp_path / "state.qasm").write_text(
        f"""OPENQASM 3.0; include "stdgates.inc";
        gate {name}(t) a, b {{ gphase(0.4); ry(t) a; cx a, b; }}
        gate outer a, b {{ {name}(0.7) a, b; }}
        qubit[3] q; ry(0.5) q[0]; ry(1.1) q[1]; ry(1.9) q[2];
        {call.format(name)} q[0], q[1];"""
    )
    check(tmp_path / "state.qasm", *matrices)
