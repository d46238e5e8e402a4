from qiskit.circuit import IfElseOp, Measure, Parameter
from qiskit.circuit.library import CZGate, RZGate, RZZGate, SXGate, XGate
from qiskit.transpiler import CouplingMap, InstructionProperties, Target


def grid(rows, columns, errors=None, rzz=False):
    """A square lattice; `errors` overrides the error of a coupler or of a qubit's readout."""
    errors, target = errors or {}, Target(num_qubits=rows * columns)
    qubits = [(qubit,) for qubit in range(rows * columns)]
    edges = list(CouplingMap.from_grid(rows, columns))
    for gate in (RZGate(Parameter("a")), SXGate(), XGate()):
        target.add_instruction(gate, {q: InstructionProperties(2e-8, 1e-4) for q in qubits})
    gates = [(Measure(), qubits), (CZGate(), edges), *[(RZZGate(Parameter("a")), edges)] * rzz]
    for gate, places in gates:
        error = {place: errors.get(tuple(sorted(place)), 0.004) for place in places}
        target.add_instruction(gate, {p: InstructionProperties(1e-7, error[p]) for p in places})
    target.add_instruction(IfElseOp, name="if_else")
    return target
