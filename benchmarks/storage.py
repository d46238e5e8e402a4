"""Waiting on fake_fez under shared dephasing: dual rail beside bare and decoupled qubits."""

import dfscomm
from benchmarks.output import write_csv, write_table

SIZES = [1, 4]
MICROSECONDS = [5, 20, 80]
NOISE = {"state": "reference", "strength": 0, "dephasing": 10e3}


def main() -> None:
    rows = []
    for m in SIZES:
        code = dfscomm.compile("u1", m, protocol="auto", optimize="fidelity", backend="fake_fez")
        for wait in MICROSECONDS:
            plain, pulsed = (
                dfscomm.simulate(code, idle=wait * 1e-6, decoupling=pulses, **NOISE)
                for pulses in (False, True)
            )
            arms = {
                "bare": plain["bare"],
                code.report["protocol"]: plain["protected"],
                "decoupled bare": pulsed["bare"],
            }
            fidelities = {name: f"{arm['fidelity']:.3f}" for name, arm in arms.items()}
            rows.append({"m": m, "idle (µs)": wait, **fidelities})
    write_csv("storage", rows)
    write_table("storage", list(rows[0]), [list(row.values()) for row in rows])
