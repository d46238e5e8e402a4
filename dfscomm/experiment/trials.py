"""The experiment's circuits: prepare, encode, the channel, decode, unprepare, measure.

Every part is lowered alone and then joined, so no transpiler ever sees the encoder, the noise
and the decoder together, and none can cancel or absorb another.
"""

from dataclasses import dataclass

from qiskit import QuantumCircuit

from dfscomm.codes.code import measure_into
from dfscomm.codes.stage import Ports, Stage
from dfscomm.compiler.compiled import CompiledCode
from dfscomm.compiler.devices.device import Device
from dfscomm.compiler.devices.placement import plain_line
from dfscomm.compiler.devices.routing import native, route, routed_from
from dfscomm.synthesis.circuits import used_qubits


@dataclass(frozen=True)
class Trial:
    """One arm of the experiment, on a device's live qubits if there is a device.

    The message is recovered when the register `message` reads 0.
    """

    preparation: QuantumCircuit
    encoder: QuantumCircuit
    sent: tuple[int, ...]
    decoder: QuantumCircuit
    readout: QuantumCircuit
    # Where the message lies as the encoder starts, and as the decoder ends.
    inputs: tuple[int, ...]
    outputs: tuple[int, ...]
    # Where a unitary decoder leaves the outcome. `readout` measures it, wherever it then lies.
    outcome: tuple[int, ...]

    def circuit(self, channel: QuantumCircuit) -> QuantumCircuit:
        """The whole arm. `channel` is as wide as the other parts."""
        parts = [self.preparation, self.encoder, channel, self.decoder, self.readout]
        whole = QuantumCircuit(channel.num_qubits)
        active = sorted({*self.sent, *(qubit for part in parts for qubit in used_qubits(part))})
        for part in parts:
            whole.add_register(*part.cregs)
            clbits = [bit for register in part.cregs for bit in register]
            whole.compose(part, range(part.num_qubits), clbits, inplace=True)
            if part is not self.readout:
                whole.barrier(active)
        return whole

    def on_sent(self, circuit: QuantumCircuit) -> QuantumCircuit:
        """A circuit on the qubits that travel, widened to be a channel for `circuit`."""
        return QuantumCircuit(self.preparation.num_qubits).compose(circuit, self.sent)


def protected_trial(compiled: CompiledCode, message: QuantumCircuit, seed: int) -> Trial:
    encoder, decoder = compiled.code.stages
    if (device := compiled.device) is not None:
        encoder = route(encoder, device, seed, level=3)
        places = dict(zip(decoder.ports.input, encoder.ports.output, strict=True))
        decoder = routed_from(decoder, device, places, seed)[0]
    if encoder.circuit.num_clbits:
        # Measured ancillas are not left in |0>, as the decoder needs its own to be.
        reused = (encoder.used_qubits() & decoder.used_qubits()) - set(encoder.ports.output)
        resets = decoder.circuit.copy_empty_like()
        for qubit in sorted(reused):
            resets.reset(qubit)
        decoder = Stage(resets.compose(decoder.circuit), decoder.ports)
    return _trial(encoder, decoder, message, compiled.device, seed)


def bare_trial(message: QuantumCircuit, device: Device | None, seed: int) -> Trial:
    qubits = tuple(range(message.num_qubits))
    if device is not None and device.is_sparse:
        qubits = tuple(plain_line(device.graph, message.num_qubits))
    nothing = Stage(QuantumCircuit(device.width if device else len(qubits)), Ports(qubits, qubits))
    return _trial(nothing, nothing, message, device, seed)


def _trial(
    encoder: Stage, decoder: Stage, message: QuantumCircuit, device: Device | None, seed: int
) -> Trial:
    width = max(encoder.circuit.num_qubits, decoder.circuit.num_qubits)

    def unpreparation(qubits: tuple[int, ...], outcome: tuple[int, ...] = ()) -> Stage:
        circuit = QuantumCircuit(width).compose(message.inverse(), qubits)
        stage = Stage(circuit, Ports(qubits, qubits, outcome))
        return route(stage, device, seed, range(width)) if device else stage

    # Routed backwards, the preparation ends on the encoder's inputs wherever it must start.
    backwards = unpreparation(encoder.ports.input)
    if device is None:
        preparation = backwards.circuit.inverse()
    else:
        preparation = native(backwards.circuit.inverse(), device)
    last = unpreparation(decoder.ports.output, decoder.ports.outcome)
    measure_into(last.circuit, "outcome", last.ports.outcome)
    measure_into(last.circuit, "message", last.ports.output)
    parts = preparation, encoder.circuit, encoder.ports.output, decoder.circuit, last.circuit
    return Trial(*parts, encoder.ports.input, decoder.ports.output, decoder.ports.outcome)
