"""Which code `compare` puts first, as the message grows."""

from itertools import groupby

import dfscomm
from benchmarks.output import Row, write_csv, write_table

NOISES = ["pauli", "cyclic:8", "clifford", "icosahedral", "u1", "su2"]
SIZES = [1, 2, 3, 4, 6, 8, 12, 16, 32, 48, 64, 128]
# Their gates do not grow with m, so they would hide every other crossing.
PLAIN = ("twirl", "realign")


def winners(noise: str, m: int) -> Row:
    codes = dfscomm.compare(noise, m)["codes"]
    return {
        "noise": noise,
        "m": m,
        "fewest gates": codes[0]["protocol"],
        "fewest gates, message encoded": next(
            code["protocol"] for code in codes if code["protocol"] not in PLAIN
        ),
        "fewest qubits": min(codes, key=lambda code: code["token_systems"])["protocol"],
    }


def stretches(rows: list[Row], measure: str) -> str:
    runs = [(name, list(run)[-1]["m"]) for name, run in groupby(rows, lambda row: row[measure])]
    return ", ".join([*(f"`{name}` to m = {m}" for name, m in runs[:-1]), f"`{runs[-1][0]}`"])


def main() -> None:
    found = {noise: [winners(noise, m) for m in SIZES] for noise in NOISES}
    write_csv("crossovers", [row for rows in found.values() for row in rows])
    measures = list(found[NOISES[0]][0])[2:]
    table = [[noise, *(stretches(rows, one) for one in measures)] for noise, rows in found.items()]
    write_table("crossovers", ["noise", *measures], table)
