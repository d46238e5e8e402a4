"""Small made-up devices on which every part of the model is large enough to see."""

import numpy as np
from qiskit.circuit import Delay, IfElseOp, Instruction, Measure, Parameter, Reset
from qiskit.circuit.library import ECRGate, RZGate, SXGate, XGate
from qiskit.transpiler import InstructionProperties, QubitProperties, Target

MEASUREMENT, FAST_MEASUREMENT = 1.5e-6, 0.7e-6


def line(width, t1, t2, errors=0.0, gate_time=0.0, fast_measurement=False):
    """Its couplers run one way. Errors and gate times differ a little from qubit to qubit."""
    times = zip(np.broadcast_to(t1, width), np.broadcast_to(t2, width), strict=True)
    known = [QubitProperties(*map(float, pair)) for pair in times]
    target = Target(num_qubits=width, dt=1e-9, qubit_properties=known)
    qubits, couplers = [(q,) for q in range(width)], [(q, q + 1) for q in range(width - 1)]

    def add(operation, places, duration, error, spread=0.1):
        table = {
            place: InstructionProperties(duration * (1 + spread * i), error * (1 + 0.2 * i))
            for i, place in enumerate(places)
        }
        target.add_instruction(operation, table)

    add(RZGate(Parameter("a")), qubits, 0.0, 0.0)
    add(SXGate(), qubits, gate_time, errors / 10)
    add(XGate(), qubits, gate_time, errors / 10)
    add(ECRGate(), couplers, 5 * gate_time, errors)
    add(Reset(), qubits, MEASUREMENT, errors)
    add(Measure(), qubits, MEASUREMENT, 2 * errors, spread=0)
    if fast_measurement:
        add(Instruction("measure_2", 1, 1, []), qubits, FAST_MEASUREMENT, 5 * errors, spread=0)
    target.add_instruction(Delay(Parameter("t")), dict.fromkeys(qubits))
    target.add_instruction(IfElseOp, name="if_else")
    return target


def noisy(width, **options):
    """T2 is below T1, above it, and above the 2 T1 that physics allows."""
    t1, t2 = np.resize([40e-6, 60e-6, 50e-6], width), np.resize([70e-6, 25e-6, 120e-6], width)
    return line(width, t1, t2, errors=0.01, gate_time=40e-9, **options)
