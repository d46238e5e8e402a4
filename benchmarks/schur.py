"""Token codes, the continuous codes and the Schur transform against m, encoder and decoder both."""

from collections.abc import Iterator
from itertools import count
from math import comb

from matplotlib.figure import Figure

import dfscomm
from benchmarks import rivals
from benchmarks.output import PLOTS, Row, write_csv, write_table
from dfscomm.compiler.devices.backends import resolve_backend
from dfscomm.figures import save_figure

SIZES = (1, 2, 4, 8, 16, 32, 56)
FEZ_SIZES = (2, 8, 32)
CODES = {
    "pauli, dfs": ("pauli", "dfs"),
    "cyclic:8, dfs": ("cyclic:8", "dfs"),
    "clifford, dfs": ("clifford", "dfs"),
    "icosahedral, dfs": ("icosahedral", "dfs"),
    "clifford, twirl": ("clifford", "twirl"),
    "su2, recursive": ("su2", "dfs"),
}


def schur_size(m: int) -> int:
    """The least n whose largest multiplicity space holds m qubits."""
    return next(
        n for n in count(2) if max(comb(n, b) - comb(n, b - 1) for b in range(1, n + 1)) >= 2**m
    )


def row(method: str, source: str, m: int, sent: int, qubits: int, *costs: int | None) -> Row:
    names = ("encoder", "decoder", "encoder_depth", "decoder_depth")
    facts = {"method": method, "source": source, "m": m, "sent": sent, "qubits": qubits}
    return facts | {"rate": round(m / sent, 4)} | dict(zip(names, costs, strict=True))


def measured(m: int, backend: str | None) -> Iterator[Row]:
    for method, (noise, protocol) in CODES.items():
        report = dfscomm.compile(noise, m, protocol=protocol, backend=backend).report
        parts = report["encoder"], report["decoder"]
        costs = [part[key] for key in ("two_qubit_gates", "two_qubit_depth") for part in parts]
        qubits = max(part["qubits"] for part in parts)
        yield row(method, "measured", m, m + report["token_systems"], qubits, *costs)
    circuit = dfscomm.schur_transform(schur_size(m)).circuit
    routed = rivals.level_3(circuit, backend=resolve_backend(backend)) if backend else circuit
    gates, depth = rivals.cost(routed)
    qubits = len({qubit for instruction in routed.data for qubit in instruction.qubits})
    yield row("Schur transform", "measured", m, schur_size(m), qubits, gates, gates, depth, depth)


def from_formulas(m: int) -> Iterator[Row]:
    for noise in ("cyclic:8", "clifford"):
        report = dfscomm.compile(noise, m).report
        paper, sent = report["paper"], m + report["token_systems"] - report["padding_systems"]
        if paper["t_cyclic_fanout_cx"]:
            t = paper["t_cyclic_fanout_cx"]
            w, depth = 2 * paper["w_cyclic_controlled_gates"], None
        else:
            t, w, depth = paper["t_generic_order"], paper["w_cx"], paper["w_depth"]
        yield row(f"{noise}, paper", "formula", m, sent, sent, w + t, t, depth, depth and 0)
    if m % 2 == 0:
        cx = 3 * m // 2
        yield row("pauli, Li-Lyles-Poon", "formula", m, m + 1, m + 1, cx, cx, None, None)


def plot(rows: list[Row]) -> None:
    figure = Figure((11, 7.5), layout="constrained")
    quantities = {
        "CX, encoder + decoder": lambda r: r["encoder"] + r["decoder"],
        "two-qubit depth, encoder + decoder": lambda r: (
            r["encoder_depth"] and r["encoder_depth"] + r["decoder_depth"]
        ),
        "qubits, ancillas included": lambda r: r["qubits"],
        "rate": lambda r: r["rate"],
    }
    methods = list(dict.fromkeys(r["method"] for r in rows))
    for panel, (title, value) in zip(figure.subplots(2, 2).flat, quantities.items(), strict=True):
        for index, method in enumerate(methods):
            curve = [r for r in rows if r["method"] == method]
            points = [(r["m"], value(r)) for r in curve if value(r) is not None]
            style = "o-" if curve[0]["source"] == "measured" else "x--"
            label = f"{method} ({curve[0]['source']})" if title == "rate" else None
            if points:
                panel.plot(*zip(*points, strict=True), style, c=f"C{index}", ms=4, label=label)
        panel.set_xscale("log", base=2)
        panel.set_xticks(SIZES, map(str, SIZES))
        panel.set(
            title=title, xlabel="message qubits m", yscale="linear" if title == "rate" else "log"
        )
        panel.grid(alpha=0.3)
    figure.legend(loc="outside lower center", ncols=4, frameon=False)
    figure.suptitle(
        "All-to-all. Schur and su2 guard against all of SU(2), the others against one group"
    )
    save_figure(figure, PLOTS / "comparison.png")


def table(name: str, rows: list[Row], sizes: tuple[int, ...]) -> None:
    cells = {
        (r["method"], r["m"]): f"{r['encoder']:,} + {r['decoder']:,} ({r['sent']})" for r in rows
    }
    methods = dict.fromkeys((r["method"], r["source"]) for r in rows)
    lines = [
        [method, source, *(cells.get((method, m)) for m in sizes)] for method, source in methods
    ]
    write_table(name, ["code", "source", *(f"m = {m}" for m in sizes)], lines)


def main() -> None:
    free = [r for m in SIZES for r in (*measured(m, None), *from_formulas(m))]
    fez = [r for m in FEZ_SIZES for r in measured(m, "fake_fez")]
    places = (("all-to-all", free), ("fake_fez", fez))
    write_csv("comparison", [{"backend": name} | r for name, rows in places for r in rows])
    table("comparison", free, (1, 2, 8, 32, 56))
    table("comparison-fez", fez, FEZ_SIZES)
    plot(free)

    keys = ("qubits", "two_qubit_gates", "two_qubit_depth")
    entries = {n: dfscomm.schur_transform(n).report["schur"] for n in (3, 4, 8, 16, 32, 64)}
    rows = [{"n": n} | {key: entry[key] for key in keys} for n, entry in entries.items()]
    write_csv("schur", rows)
    write_table("schur", ["n", "qubits", "CX", "two-qubit depth"], [list(r.values()) for r in rows])
