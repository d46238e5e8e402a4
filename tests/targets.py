import networkx as nx
import numpy as np
from qiskit.circuit import Delay, IfElseOp, Measure, Parameter, Reset
from qiskit.circuit.library import CXGate, CZGate, ECRGate, RZGate, RZZGate, SXGate, XGate
from qiskit.providers import BackendV2, Options
from qiskit.transpiler import CouplingMap, InstructionProperties, Target
from qiskit_aer import AerSimulator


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


def one_way(width, gate, seed):
    """A random tree with two more couplers, each of which runs one way. Nothing has an error."""
    rng, graph = np.random.default_rng(seed), nx.random_labeled_tree(width, seed=seed)
    graph.add_edges_from(rng.choice(width, 2, replace=False).tolist() for _ in range(2))
    edges = [edge[:: rng.choice([1, -1])] for edge in graph.edges]
    qubits, target = [(qubit,) for qubit in range(width)], Target(num_qubits=width, dt=1e-9)
    for operation in (RZGate(Parameter("a")), SXGate(), XGate(), Measure(), Reset()):
        target.add_instruction(operation, {q: InstructionProperties(2e-8, 0) for q in qubits})
    target.add_instruction(Delay(Parameter("t")), dict.fromkeys(qubits))
    coupler = {"cx": CXGate, "cz": CZGate, "ecr": ECRGate}[gate]()
    target.add_instruction(coupler, {edge: InstructionProperties(1e-7, 0) for edge in edges})
    target.add_instruction(IfElseOp, name="if_else")
    return target


class Backend(BackendV2):
    """A target as a simulated backend."""

    max_circuits = None

    def __init__(self, target):
        super().__init__(name="made_up")
        self._target = target

    @property
    def target(self):
        return self._target

    @classmethod
    def _default_options(cls):
        return Options()

    def run(self, run_input, **options):
        return AerSimulator.from_backend(self).run(run_input, **options)
