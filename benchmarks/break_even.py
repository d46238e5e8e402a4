"""On fake_fez, above what probability of collective noise does a code beat bare qubits?"""

from math import hypot
from pathlib import Path
from tempfile import TemporaryDirectory

import dfscomm
from benchmarks.output import DATA, PLOTS, Row, write_table
from dfscomm.storage import write_files

PROTOCOLS = ["dfs", "twirl", "realign"]
GRIDS = [
    (["pauli", "cyclic:8", "clifford"], [1, 2, 4], PROTOCOLS, "random"),
    (["u1", "su2"], [1, 2, 4], ["dfs"], "random"),
    # A product message needs no routing, so these rows show the cost of the code alone.
    (["pauli", "cyclic:8", "clifford"], [4], PROTOCOLS, "plus"),
    (["pauli"], [2], PROTOCOLS, "ghz"),
    (["cyclic:8"], [2], PROTOCOLS, "zero"),
]


def break_even(quiet: Row, noisy: Row) -> str:
    """Both fidelities are linear in the probability, so its two ends fix the crossing."""
    loss, gain = quiet["bare"] - quiet["protected"], noisy["protected"] - noisy["bare"]
    loss_error, gain_error = (
        hypot(r["bare_stderr"], r["protected_stderr"]) for r in (quiet, noisy)
    )
    if gain < 2 * gain_error:
        return "never"
    error = hypot(gain * loss_error, loss * gain_error) / (loss + gain) ** 2
    return f"{max(0, loss / (loss + gain)):.3f} ± {error:.3f}"


def main() -> None:
    table: dict[tuple[object, ...], dict[str, str]] = {}
    # A new file, since a sweep would resume the stored one and measure nothing.
    with TemporaryDirectory() as folder:
        out = Path(folder, "break_even.csv")
        for index, (noises, sizes, protocols, state) in enumerate(GRIDS):
            rows = dfscomm.sweep(
                noises,
                sizes,
                out,
                protocols=protocols,
                strengths=[0, 1],
                state=state,
                backend="fake_fez",
                shots=4000,
                plot=PLOTS / "break_even.png" if index == 0 else None,
            )["rows"]
            for quiet, noisy in zip(rows[::2], rows[1::2], strict=True):
                line = table.setdefault((quiet["noise"], quiet["m"], state), {})
                line[quiet["protocol"]] = break_even(quiet, noisy)
        write_files({DATA / out.name: out.read_bytes()})
    lines = [[*case, *map(line.get, PROTOCOLS)] for case, line in table.items()]
    write_table("break-even", ["noise", "m", "message", *PROTOCOLS], lines)
