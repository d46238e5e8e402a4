"""Check an installed dfscomm from outside the checkout: files, command and plugins."""

import json
import subprocess
import sysconfig
from pathlib import Path

from qiskit import QuantumCircuit, transpile
from qiskit.transpiler.passes import HLSConfig

import dfscomm

package = Path(dfscomm.__file__).parent
assert Path(__file__).resolve().parents[1] not in package.parents, "this is the checkout"
assert (package / "py.typed").exists()


def command(line: str) -> dict:
    script = Path(sysconfig.get_path("scripts"), "dfscomm")
    return json.loads(subprocess.check_output([script, *line.split(), "--json"]))


# This count needs the stored blocks, so it shows that they were shipped.
assert command("compile clifford -m 32")["encoder"]["two_qubit_gates"] <= 180
result = command("simulate clifford -m 2")
assert result["protected"]["fidelity"] == 1 > result["bare"]["fidelity"]

gate = dfscomm.WGate("cyclic:8", 10)
circuit = QuantumCircuit(gate.num_qubits)
circuit.append(gate, circuit.qubits)
counts = [
    transpile(
        circuit, basis_gates=["cx", "u"], optimization_level=0, hls_config=HLSConfig(dfs_w=[method])
    ).count_ops()["cx"]
    for method in ("halfturns", "powers")
]
assert counts == [42, 50], counts
circuit = QuantumCircuit(2)
circuit.append(dfscomm.Transmit("u1", 2), [0, 1])
assert transpile(circuit, init_method="dfscomm").count_ops()["cx"] == 4
print(f"dfscomm {dfscomm.__version__} works as installed")
