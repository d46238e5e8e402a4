"""The channel as a device can run it: one chosen element as gates, then an idle time."""

from itertools import pairwise
from math import lcm

import networkx as nx
import numpy as np
from qiskit import QuantumCircuit

from dfscomm.compiler.devices.device import Device
from dfscomm.compiler.devices.routing import native
from dfscomm.errors import BackendError, InputError
from dfscomm.synthesis.circuits import flattened


def injection(gates: QuantumCircuit, device: Device) -> QuantumCircuit:
    """`gates`, which are on the device's qubits, in its own gates, with no qubit moved."""
    circuit = gates.copy_empty_like()
    for instruction, qubits, _ in flattened(gates):
        if len(qubits) == 1 or not device.is_sparse:
            circuit.append(instruction.operation, qubits)
            continue
        # The two qubits of a qudit need not be neighbours: go there and come back.
        *path, goal = nx.shortest_path(device.graph, *qubits)
        for pair in pairwise(path):
            circuit.swap(*pair)
        circuit.append(instruction.operation, [path[-1], goal])
        for pair in pairwise(path[::-1]):
            circuit.swap(*pair)
    return native(circuit, device, level=1)


def idling(
    qubits: tuple[int, ...], width: int, device: Device, seconds: float, decoupling: bool
) -> QuantumCircuit:
    """A wait, with X pulses at a quarter and three quarters of it if `decoupling`.

    The Sampler's own dynamical decoupling refuses dynamic circuits, so the pulses are put here.
    """
    circuit, target = QuantumCircuit(width), device.target
    if not seconds:
        if decoupling:
            raise InputError("dynamical decoupling needs an idle time")
        return circuit
    if not target.dt or not {"delay", "x"} <= set(target.operation_names):
        raise BackendError(f"{device.name} lacks the delay, x or time step that idling needs")
    grid = lcm(target.pulse_alignment, target.acquire_alignment, target.granularity)
    circuit.barrier(qubits)
    for qubit in qubits:
        pulse = getattr(target["x"].get((qubit,)), "duration", None) or 0
        free = seconds - 2 * pulse * decoupling
        if free < 0:
            raise InputError(f"an idle time of {seconds:g} s is too short for two X pulses")
        shares = np.array([0.25, 0.5, 0.25] if decoupling else [1])
        for index, steps in enumerate(np.rint(shares * free / target.dt / grid)):
            if index:
                circuit.x(qubit)
            if steps * grid < target.min_length:
                raise InputError(
                    f"an idle time of {seconds:g} s needs a delay below the {target.min_length} "
                    f"time steps that are the least on {device.name}"
                )
            circuit.delay(int(steps) * grid, qubit)
    return circuit
