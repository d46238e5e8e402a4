"""HighLevelSynthesis plugins for `dfs_w` and `dfs_t`, registered in pyproject.toml.

Qiskit loads this module for every transpilation, so it imports none of the mathematics.
"""

from typing import Any

from qiskit.circuit import Operation, QuantumCircuit
from qiskit.transpiler.passes.synthesis.plugin import HighLevelSynthesisPlugin

from dfscomm.errors import LimitError, MethodError


class _Plugin(HighLevelSynthesisPlugin):
    method: str | None = None

    def run(
        self,
        high_level_object: Operation,
        coupling_map: Any = None,
        target: Any = None,
        qubits: Any = None,
        **options: Any,
    ) -> QuantumCircuit | None:
        """None, by Qiskit's convention, passes the gate to the next method or its definition."""
        # QPY hands back a plain Gate of the same name, which has only its definition.
        if not hasattr(high_level_object, "synthesise"):
            return None
        try:
            circuit = high_level_object.synthesise(self.method)
        except (MethodError, LimitError):
            return None
        extra = circuit.num_qubits - high_level_object.num_qubits
        return circuit if extra <= options.get("num_clean_ancillas", 0) else None


class DefaultW(_Plugin):
    """The method that the gate was made with."""


class BarencoW(_Plugin):
    """Toffoli ladders. The flag is a work qubit of the gate, or a clean qubit of the circuit."""

    method = "barenco"


class GeneratorsW(_Plugin):
    """Abelian groups, factor by factor."""

    method = "generators"


class PowersW(_Plugin):
    """Cyclic groups, by binary powers."""

    method = "powers"


class HalfturnsW(_Plugin):
    """Any qubit group, by half-turn words."""

    method = "halfturns"


class DefaultT(_Plugin):
    """The method that the gate was made with."""


class IsometryT(_Plugin):
    """Generic synthesis of the gate's own tokens."""

    method = "isometry"


class FanoutT(_Plugin):
    """The Fourier transform and fan-out, for a gate with those tokens."""

    method = "fanout"


class ChainT(_Plugin):
    """The subgroup chain, for a gate with those tokens."""

    method = "chain"
