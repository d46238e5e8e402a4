"""The paper's general W: for each element, raise a flag and apply U_g under it."""

from qiskit import QuantumCircuit

from dfscomm.groups.words import Word
from dfscomm.synthesis.parity_walk import add_controlled
from dfscomm.synthesis.peephole import tidy, to_basis
from dfscomm.synthesis.schedule import Schedule, Shared


def barenco_work_qubits(word: Word, systems: int) -> int:
    """The flag, and those of the ladder's helpers that the message is too short to lend."""
    return min(word.bits, 1) + max(0, word.bits - 2 - systems * word.system_qubits)


def barenco_schedule(word: Word, systems: int) -> Schedule:
    flag = word.bits
    schedule = Schedule(flag + barenco_work_qubits(word, systems), systems, word.system_qubits)
    if not word.bits:
        return schedule
    ladder = _ladder(word.bits)
    for label, matrix in zip(word.labels[1:], word.matrices[1:], strict=True):
        select = QuantumCircuit(ladder.num_qubits)
        for bit in range(word.bits):
            if not label >> bit & 1:
                select.x(bit)
        toggle = tidy(select.compose(ladder).compose(select))
        schedule.steps.append(Shared(toggle))
        add_controlled(schedule, matrix[None], [flag])
        schedule.steps.append(Shared(toggle, closing=True))
    schedule.flush()
    return schedule


def _ladder(controls: int) -> QuantumCircuit:
    """Lemma 7.2 of Barenco et al.: 4(k - 2) Toffolis, on the controls, the flag, the helpers.

    The helpers may be in any state. Only the two Toffolis on the flag must be exact; the
    rest come in mirrored halves, whose relative phases cancel, and take 3 CX each.
    """
    flag, helpers = controls, range(controls + 1, 2 * controls - 1)
    circuit = QuantumCircuit(controls + 1 + len(helpers))
    if controls <= 2:
        circuit.mcx(list(range(controls)), flag)
    else:
        rungs = [(i + 1, helpers[i - 1], helpers[i]) for i in range(1, len(helpers))]
        half = circuit.copy_empty_like()
        for rung in (*reversed(rungs), (0, 1, helpers[0]), *rungs):
            half.rccx(*rung)
        for part in (half, half.inverse()):
            circuit.ccx(controls - 1, helpers[-1], flag)
            circuit.compose(part, inplace=True)
    return to_basis(circuit)
