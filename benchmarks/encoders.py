"""Our own circuits, all-to-all."""

import dfscomm
from benchmarks.output import Row, write_csv, write_table

M = 32
CODES = [
    *((name, "auto") for name in ("pauli", "cyclic:3", "cyclic:8", "cyclic:16", "s3")),
    *((name, "auto") for name in ("dihedral:8", "tetrahedral", "clifford", "icosahedral")),
    ("icosahedral", "chain"),
    ("clifford", "isometry"),
    ("weyl:3", "auto"),
]


def encoder(noise: str, m: int, **options: str) -> Row:
    return dfscomm.compile(noise, m, **options).report["encoder"]


def main() -> None:
    rows = []
    for noise, t in CODES:
        report = dfscomm.compile(noise, M, t=t).report
        cx = report["encoder"]["two_qubit_gates"]
        rows.append(
            {
                "noise": noise if t == "auto" else f"{noise} --t {t}",
                "tokens": report["token_systems"],
                "encoder CX": cx,
                "CX per added system": (encoder(noise, M + 6, t=t)["two_qubit_gates"] - cx) // 6,
                "T": report["t"]["two_qubit_gates"],
                "decoder CX": report["decoder"]["two_qubit_gates"],
                "twirl encoder CX": encoder(noise, M, t=t, protocol="twirl")["two_qubit_gates"],
            }
        )
    write_csv("encoders", rows)
    write_table("encoders", list(rows[0]), [list(row.values()) for row in rows])

    keys = ["two_qubit_gates", "two_qubit_depth", "ancillas", "feed_forward_rounds"]
    shapes = [("gates", 256), ("depth", 256), ("constant-depth", 16), ("constant-depth", 256)]
    rows = []
    for noise in ("pauli", "cyclic:8"):
        for optimize, m in shapes:
            entry = encoder(noise, m, optimize=optimize)
            rows.append(
                {"noise": noise, "optimize": optimize, "m": m} | {k: entry[k] for k in keys}
            )
    write_csv("depth", rows)
    header = [
        "noise",
        "--optimize",
        "m",
        "CX",
        "two-qubit depth",
        "ancillas",
        "feed-forward rounds",
    ]
    write_table("depth", header, [list(row.values()) for row in rows])
