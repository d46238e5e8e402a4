"""What one Runtime job may hold, by IBM's guides "Job limits" and "Execute dynamic circuits"."""

from collections.abc import Sequence

from qiskit import QuantumCircuit

from dfscomm.errors import LimitError

MAX_EXECUTIONS = 10_000_000
MAX_BROADCAST_BITS = 2_400


def broadcast_bits(circuit: QuantumCircuit) -> int:
    """The measured bits that must reach the controllers, since gates depend on them."""
    return sum(len(step.clbits) for step in circuit.data if step.is_control_flow())


def job_sizes(circuits: Sequence[QuantumCircuit], shots: int) -> list[int]:
    """How many of the circuits, in order, go into each job."""
    sizes, load = [0], 0
    for bits in map(broadcast_bits, circuits):
        if bits > MAX_BROADCAST_BITS:
            raise LimitError(
                f"one circuit broadcasts {bits:,} bits, and a job takes {MAX_BROADCAST_BITS:,}, so "
                "no split helps; use a smaller m or a code with less feed-forward"
            )
        if load + bits > MAX_BROADCAST_BITS or (sizes[-1] + 1) * shots > MAX_EXECUTIONS:
            sizes.append(0)
            load = 0
        sizes[-1] += 1
        load += bits
    return sizes
