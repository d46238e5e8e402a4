"""A message circuit from an OpenQASM 2, OpenQASM 3 or QPY file."""

import io
import os
import re
from contextlib import redirect_stderr
from itertools import accumulate
from pathlib import Path

from qiskit import QuantumCircuit, qasm2, qasm3, qpy

from dfscomm.errors import StateError
from dfscomm.limits import MAX_SIMULATED_QUBITS
from dfscomm.options import STATES, unknown
from dfscomm.storage import decode, read_bytes

_MAX_NESTING = 40


def read_state(path: Path) -> QuantumCircuit:
    if not path.suffix and not os.path.exists(path):
        raise StateError(f"{unknown('state', path, STATES)} A state can be a file too.")
    content = read_bytes(path, StateError)
    is_qpy = content.startswith(b"QISKIT")
    text = "" if is_qpy else decode(content, path, StateError)
    # The parsers allocate a register before anything can look at its size.
    for size in re.findall(r"(?:[qc]reg\s+\w+|bit)\s*\[\s*(\d{1,30})", text):
        if int(size) > MAX_SIMULATED_QUBITS:
            raise StateError(f"{path} declares a register of {int(size):,} bits, far too wide")
    nesting = accumulate(1 if mark in "([{" else -1 for mark in re.findall(r"[][(){}]", text))
    if max(nesting, default=0) > _MAX_NESTING:
        raise StateError(f"{path} is nested too deeply")
    try:
        # The OpenQASM 3 parser prints its syntax errors instead of raising them.
        with redirect_stderr(printed := io.StringIO()):
            circuits = qpy.load(io.BytesIO(content)) if is_qpy else [_parsed(text)]
    except Exception as cause:  # three parsers, and each has its own exceptions
        said = printed.getvalue() or str(getattr(cause, "message", cause)) or "a syntax error"
        detail = said.splitlines()[0][:200]
        raise StateError(f"{path} is not OpenQASM 2, OpenQASM 3 or QPY: {detail}") from None
    if len(circuits) != 1:
        raise StateError(f"{path} holds {len(circuits)} circuits, and a state needs one")
    return circuits[0]


def _parsed(text: str) -> QuantumCircuit:
    if re.search(r"^\s*(OPENQASM\s+2|include\s+.qelib1)", text, re.MULTILINE):
        known = qasm2.LEGACY_CUSTOM_INSTRUCTIONS
        return qasm2.loads(text, include_path=(), custom_instructions=known)
    return qasm3.loads(text)
