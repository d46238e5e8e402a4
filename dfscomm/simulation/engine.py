"""The choice between contracting a program and sampling its shots."""

from dfscomm.errors import LimitError
from dfscomm.experiment.statistics import Shares
from dfscomm.simulation.contraction.exact import METHOD, contracted
from dfscomm.simulation.operations import Program, leaves

# An exact value is worth this long, however quick shots would be; and this long if none fit.
_LEAST_SECONDS, _LAST_RESORT_SECONDS = 5.0, 600.0
# Roughly what Aer takes for one operation of one shot. Like the plans' seconds, these are fixed,
# so that the choice is the same on any machine.
_PER_OPERATION, _PER_AMPLITUDE, _ON_A_LINE = 2e-6, 1e-9, 5e-5


def evaluated(program: Program, shots: int, seed: int) -> tuple[Shares, str]:
    """The probabilities, and the name of the method."""
    each = min(_PER_OPERATION + _PER_AMPLITUDE * 2 ** min(len(program.qubits), 60), _ON_A_LINE)
    seconds = max(_LEAST_SECONDS, shots * each * sum(1 for _ in leaves(program.operations)))
    if shares := contracted(program, seconds, shots, seed):
        return shares, METHOD
    from dfscomm.simulation.sampling import sampled

    try:
        counts, method = sampled(program, shots, seed)
    except LimitError:
        is_worth_it = seconds < _LAST_RESORT_SECONDS
        if is_worth_it and (shares := contracted(program, _LAST_RESORT_SECONDS, shots, seed)):
            return shares, METHOD
        raise
    return Shares.of_shots(counts), method
