"""Gate and readout errors, written into a circuit so that they follow their qubits."""

from collections.abc import Callable, Sequence

from qiskit.circuit import Instruction, QuantumCircuit, Qubit
from qiskit.transpiler import QubitProperties, Target
from qiskit_aer.noise import depolarizing_error, pauli_error
from qiskit_aer.noise.device import basic_device_gate_errors

from dfscomm.compiler.devices.device import restricted_target
from dfscomm.synthesis.circuits import used_qubits
from dfscomm.synthesis.qiskit_internals import append_unchecked

# The error that follows the named gate on these qubits, if any does.
_Faults = Callable[[str, tuple[int, ...]], Instruction | None]


def with_two_qubit_errors(circuit: QuantumCircuit, probability: float) -> QuantumCircuit:
    error = depolarizing_error(probability, 2).to_instruction()
    return _after_gates(circuit, lambda _, qubits: error if len(qubits) == 2 else None)


def with_device_errors(circuit: QuantumCircuit, target: Target) -> QuantumCircuit:
    """Aer's device noise model for the qubits in use, with T2 taken as at most T1.

    A longer T2 needs Kraus operators, and with one of those in a circuit Aer turns every error
    into a dense matrix, the whole channel included. Depolarising noise still tops each gate up
    to its calibrated error.
    """
    used = sorted(used_qubits(circuit))
    small = restricted_target(target, used)
    if small.qubit_properties:
        small.qubit_properties = [
            QubitProperties(q.t1, min(q.t1, q.t2 or q.t1)) if q and q.t1 else QubitProperties()
            for q in small.qubit_properties
        ]
    errors = basic_device_gate_errors(target=small, thermal_relaxation=bool(small.qubit_properties))
    table = {
        (name, tuple(used[qubit] for qubit in qargs)): error.to_instruction()
        for name, qargs, error in errors
    }
    return _misread(_after_gates(circuit, lambda name, qargs: table.get((name, qargs))), target)


def _after_gates(
    circuit: QuantumCircuit, faults: _Faults, wires: Sequence[int] | None = None
) -> QuantumCircuit:
    index = dict(zip(circuit.qubits, wires or range(circuit.num_qubits), strict=True))
    noisy = circuit.copy_empty_like()
    for instruction in circuit.data:
        qubits = tuple(index[qubit] for qubit in instruction.qubits)
        if instruction.is_control_flow():
            blocks = [_after_gates(block, faults, qubits) for block in instruction.operation.blocks]
            operation = instruction.operation.replace_blocks(blocks)
            append_unchecked(noisy, instruction.replace(operation=operation))
            continue
        append_unchecked(noisy, instruction)
        if not instruction.is_directive() and (error := faults(instruction.name, qubits)):
            noisy.append(error, instruction.qubits, copy=False)
    return noisy


def _misread(circuit: QuantumCircuit, target: Target) -> QuantumCircuit:
    """Readout errors as bit flips, since Aer aborts on a `ReadoutError` inside a circuit.

    A qubit that is used again must not be flipped itself, so it is read through a spare one.
    """
    last_use = {
        qubit: index
        for index, instruction in enumerate(circuit.data)
        if not instruction.is_directive()
        for qubit in instruction.qubits
    }
    noisy, spare = circuit.copy_empty_like(), Qubit()
    noisy.add_bits([spare])
    for index, instruction in enumerate(circuit.data):
        qubit = instruction.qubits[0]
        error = None
        if instruction.name == "measure":
            error = getattr(target["measure"].get((circuit.find_bit(qubit).index,)), "error", None)
        if not error:
            append_unchecked(noisy, instruction)
            continue
        if last_use[qubit] > index:
            noisy.reset(spare)
            noisy.cx(qubit, spare)
            qubit = spare
        noisy.append(pauli_error([("X", error), ("I", 1 - error)]), [qubit])
        noisy.measure(qubit, instruction.clbits[0])
    return noisy
