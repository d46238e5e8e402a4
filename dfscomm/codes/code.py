"""What every code offers."""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

from qiskit.circuit import ClassicalRegister, QuantumCircuit

from dfscomm.errors import MethodError
from dfscomm.groups.linalg import qubits_for
from dfscomm.groups.noise import NoiseGroup


@dataclass(frozen=True)
class Ports:
    """Qubit indices in one circuit. Every qubit outside `input` starts in |0>.

    `outcome` is where a unitary decoder leaves the bits that a measured one would measure.
    """

    input: tuple[int, ...]
    output: tuple[int, ...]
    outcome: tuple[int, ...] = ()

    def moved(self, start: Sequence[int], end: Sequence[int]) -> "Ports":
        """The ports once qubit i starts on `start[i]` and ends on `end[i]`."""
        return Ports(
            tuple(start[qubit] for qubit in self.input),
            tuple(end[qubit] for qubit in self.output),
            tuple(end[qubit] for qubit in self.outcome),
        )


@dataclass(frozen=True)
class Options:
    protocol: str
    w: str
    t: str
    decoder: str
    optimize: str


class Code(ABC):
    """An encoder and a decoder in abstract gates. Get one from `build_code`.

    Attributes:
        group: The noise.
        m: The number of message systems.
        token_systems: How many systems travel beside the message, padding included.
        encoder_ports: The message goes in on `.input`, and `.output` travels.
        decoder_ports: What travelled goes in on `.input`, in the same order, and the message
            comes out on `.output`.
    """

    token_systems: int
    encoder_ports: Ports
    decoder_ports: Ports

    def __init__(self, group: NoiseGroup, m: int, options: Options) -> None:
        self.group, self.m, self.options = group, m, options
        self.system_qubits = qubits_for(group.dimension)

    def __repr__(self) -> str:
        return f"<Code: {self.group.name}, m = {self.m}, {self.options.protocol}>"

    @property
    def tilts_locally(self) -> bool:
        """Whether a slight tilt of the noise's basis changes single-qubit gates alone."""
        return self.group.dimension == 2 and self.options.t != "isometry"

    @property
    def rate(self) -> float:
        return self.m / (self.m + self.token_systems)

    @cached_property
    def encoder(self) -> QuantumCircuit:
        """It measures only under `twirl` and `constant-depth`."""
        return self._encoder()

    @cached_property
    def decoder(self) -> QuantumCircuit:
        """A measured decoder writes one classical register, `outcome`."""
        return self._decoder()

    @property
    def accepted_outcomes(self) -> tuple[int, ...]:
        """The values of the outcome that collective noise can lead to."""
        return (0,)

    def is_detected_error(self, outcome: int) -> bool:
        """Whether an outcome shows that something other than collective noise has happened."""
        return outcome not in self.accepted_outcomes

    def token_measurement(self) -> QuantumCircuit:
        """For several receivers: what the one who holds the tokens runs.

        Its first qubits are the first that travel, up to the padding. The value of its
        register `outcome` goes to the other receivers, for `correction`.
        """
        raise self._no_tokens()

    def correction(self, outcome: int, systems: int = 1) -> QuantumCircuit:
        """For several receivers: what one runs on its own `systems` message systems."""
        raise self._no_tokens()

    def _no_tokens(self) -> MethodError:
        return MethodError(f"the code for {self.group.name} has no tokens to decode in parts")

    @abstractmethod
    def _encoder(self) -> QuantumCircuit: ...

    @abstractmethod
    def _decoder(self) -> QuantumCircuit: ...

    def _set_ports(self, message: Sequence[int], checked: Sequence[int]) -> None:
        sent = tuple(range((self.m + self.token_systems) * self.system_qubits))
        outcome = tuple(checked) if self.options.decoder == "unitary" else ()
        self.encoder_ports = Ports(tuple(message), sent)
        self.decoder_ports = Ports(sent, tuple(message), outcome)


def measure_into(circuit: QuantumCircuit, name: str, wires: Sequence[int]) -> ClassicalRegister:
    """Measure `wires` into a new register, which is left out when there are none."""
    register = ClassicalRegister(len(wires), name)
    if wires:
        circuit.add_register(register)
        circuit.measure(list(wires), register)
    return register
