"""Codes for continuous noise. The ancillas come first and the message last, as in token codes."""

from abc import abstractmethod

from qiskit.circuit import QuantumCircuit

from dfscomm.codes.code import Code, Options, measure_into
from dfscomm.errors import MethodError
from dfscomm.groups.continuous import ContinuousGroup
from dfscomm.synthesis import noiseless


class BlockCode(Code):
    """One block for each message qubit. The decoder undoes them and checks the ancillas."""

    def __init__(self, group: ContinuousGroup, m: int, options: Options) -> None:
        super().__init__(group, m, options)
        self._block, ancillas, gauge = self._shape()
        self.token_systems = ancillas * m + gauge
        self._checked = range(ancillas * m)
        self._set_ports(range(self.token_systems, self.token_systems + m), self._checked)

    def line_order(self) -> list[int]:
        """The wires in an order that keeps those of each block together."""
        return list(dict.fromkeys(w for index in range(self.m) for w in self._line_of(index)))

    def _line_of(self, index: int) -> list[int]:
        # Back to back, so that message qubits, which come first in a block, are neighbours.
        return self._wires(index)[:: 1 if index % 2 else -1]

    @abstractmethod
    def _shape(self) -> tuple[QuantumCircuit, int, int]:
        """The block, its ancillas, and the gauge qubits of the whole code."""

    def _wires(self, index: int) -> list[int]:
        ancillas = self._block.num_qubits - 1
        return [self.token_systems + index, *range(ancillas * index, ancillas * (index + 1))]

    def _encoding_block(self, index: int) -> QuantumCircuit:
        return self._block

    def _encoder(self) -> QuantumCircuit:
        circuit = QuantumCircuit(self.token_systems + self.m)
        for index in range(self.m):
            circuit.compose(self._encoding_block(index), self._wires(index), inplace=True)
        return circuit

    def _decoder(self) -> QuantumCircuit:
        circuit, inverse = QuantumCircuit(self.token_systems + self.m), self._block.inverse()
        for index in reversed(range(self.m)):
            circuit.compose(inverse, self._wires(index), inplace=True)
        if self.options.decoder == "measured":
            measure_into(circuit, "outcome", self._checked)
        return circuit


class DualRailCode(BlockCode):
    """`u1`: |x> becomes |x, 1 - x>, on which a rotation about z is a global phase."""

    def _shape(self) -> tuple[QuantumCircuit, int, int]:
        block = QuantumCircuit(2)
        block.x(1)
        block.cx(0, 1)
        return block, 1, 0


class SingletCode(BlockCode):
    """`su2` with the protocol `singlet`: each qubit in the two singlets of four qubits."""

    def _shape(self) -> tuple[QuantumCircuit, int, int]:
        return noiseless.singlet_block(), 3, 0


class SubsystemCode(BlockCode):
    """`su2`: the three-qubit noiseless subsystem, applied recursively (Li et al., 1106.5210).

    Three qubits under collective noise are one noisy gauge qubit and one safe qubit. Any
    physical qubit can in turn be the gauge of a further block: the newest makes a chain, which
    routes well, and the oldest a ternary tree of logarithmic depth.
    """

    def _shape(self) -> tuple[QuantumCircuit, int, int]:
        if self.options.optimize == "constant-depth":
            raise MethodError(
                "the recursive su2 code has no constant-depth form; use --optimize depth, or "
                "--protocol singlet, whose depth is constant"
            )
        return noiseless.module(), 1, 1

    def _wires(self, index: int) -> list[int]:
        if self.options.optimize == "gates":
            gauge = self.token_systems + index - 1 if index else self.m
        else:
            gauge = self._tree_gauge(index)
        return [index, gauge, self.token_systems + index]

    def _line_of(self, index: int) -> list[int]:
        ancilla, gauge, message = self._wires(index)
        return [gauge, ancilla, message]

    def _tree_gauge(self, index: int) -> int:
        if index == 0:
            return self.m
        parent, branch = divmod(index - 1, 3)
        return self._wires(parent)[branch]

    def _encoding_block(self, index: int) -> QuantumCircuit:
        return self._block if index else noiseless.first_module()
