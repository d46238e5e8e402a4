"""Running a protected circuit: its coins before, and its detected errors after."""

from collections import Counter
from collections.abc import Mapping
from typing import TYPE_CHECKING

import numpy as np
from qiskit.circuit import Parameter, ParameterVectorElement, QuantumCircuit

from dfscomm.errors import InputError
from dfscomm.options import checked_seed
from dfscomm.transpiler.windows import windows_of

if TYPE_CHECKING:
    from qiskit.primitives import SamplerPubResult


def discard_detected(
    circuit: QuantumCircuit, result: "Mapping[str, int] | SamplerPubResult"
) -> dict[str, int]:
    """The counts of your own registers, without the shots in which a decoder saw an error.

    Args:
        circuit: The protected circuit that was run.
        result: Its counts from Aer's `get_counts`, or its entry in a Sampler's result.

    Raises:
        InputError: The circuit is not a protected one, or the result is not its.
    """
    added, kept = windows_of(circuit)["outcomes"], Counter[str]()
    positions = {r.name: [circuit.find_bit(bit).index for bit in r] for r in circuit.cregs}
    shown = [bits for name, bits in positions.items() if name not in added]
    for key, shots in _counts(circuit, result).items():
        bits = key.replace(" ", "")[::-1]
        if len(bits) != circuit.num_clbits:
            raise InputError(f"the circuit has {circuit.num_clbits} bits, but a count has {key!r}")
        if all(
            accepted is None or int(_read(bits, positions[name]), 2) in accepted
            for name, accepted in added.items()
        ):
            kept[" ".join(_read(bits, register) for register in reversed(shown))] += shots
    return dict(kept)


def draw_coins(circuit: QuantumCircuit, seed: int | None = None) -> dict[Parameter, float]:
    """A random element for each `Transmit` with `coin="classical"`, for `assign_parameters`.

    Draw again for each run: the state that travels is invariant only on average over the draws.
    """
    rng = np.random.default_rng(None if seed is None else checked_seed(seed))
    rows = {name: rng.choice(values) for name, values in windows_of(circuit)["coins"].items()}
    return {
        parameter: float(rows[parameter.vector.name][parameter.index])
        for parameter in circuit.parameters
        if isinstance(parameter, ParameterVectorElement) and parameter.vector.name in rows
    }


def _read(bits: str, positions: list[int]) -> str:
    return "".join(bits[position] for position in reversed(positions))


def _counts(
    circuit: QuantumCircuit, result: "Mapping[str, int] | SamplerPubResult"
) -> Mapping[str, int]:
    if isinstance(result, Mapping):
        return result
    try:
        columns = [result.data[register.name].get_bitstrings() for register in circuit.cregs]
    except (AttributeError, KeyError):
        raise InputError(
            "give this circuit's counts, or its entry of a Sampler's result, such as result[0]"
        ) from None
    return Counter("".join(row) for row in zip(*reversed(columns), strict=True))
