"""The Schur transform beside the other codes: gates, rate and fidelity for each kind of noise."""

from collections.abc import Callable, Iterator
from typing import Any

from matplotlib.axes import Axes
from matplotlib.figure import Figure

import dfscomm
from benchmarks.output import PLOTS, Row, write_csv, write_table
from dfscomm.figures import save_figure
from dfscomm.groups.bounds import least_systems

SIZES = (1, 2, 3, 4, 8, 16, 32, 64, 128, 256)
TABLE_SIZES, FEZ_SIZES, SIMULATED_SIZES = (1, 2, 8, 32, 256), (8, 32), (1, 2, 3, 4)
GATE_ERROR = 0.003
# Each is a protocol, and its decoder if that is not the default.
CODES = {
    "pauli": ("dfs", "dfs unitary", "subsystem"),
    "cyclic:8": ("dfs",),
    "clifford": ("dfs", "twirl"),
    "icosahedral": ("dfs",),
    "u1": ("dual-rail", "balanced"),
    "su2": ("recursive", "singlet", "schur"),
}
PANELS = {
    "pauli": "Pauli group",
    "clifford": "Clifford group",
    "u1": "rotations about one axis",
    "su2": "every rotation",
}
PAPER, LIMIT = "paper's formula", "limit"


def options(method: str) -> dict[str, Any]:
    return dict(zip(("protocol", "decoder"), method.split(), strict=False))


def row(noise: str, method: str, source: str, m: int, sent: int, **figures: object) -> Row:
    facts = {"noise": noise, "method": method, "source": source, "m": m, "sent": sent}
    return facts | {"rate": round(m / sent, 4)} | figures


def measured(noise: str, method: str, m: int, backend: str | None = None) -> Row:
    compiled = dfscomm.compile(noise, m, backend=backend, **options(method))
    report = compiled.report
    encoder, decoder = report["encoder"], report["decoder"]
    figures = {
        "qubits": max(encoder["qubits"], decoder["qubits"]),
        "encoder": encoder["two_qubit_gates"],
        "decoder": decoder["two_qubit_gates"],
        "encoder_depth": encoder["two_qubit_depth"],
        "decoder_depth": decoder["two_qubit_depth"],
    }
    if backend is None and noise in PANELS and m in SIMULATED_SIZES:
        result = dfscomm.simulate(compiled, state="reference", gate_error=GATE_ERROR)
        assert result["protected"]["exact"]
        figures["fidelity"] = round(result["protected"]["fidelity"], 4)
        figures["bare_fidelity"] = round(result["bare"]["fidelity"], 4)
    return row(noise, method, "measured", m, m + report["token_systems"], **figures)


def from_formulas(noise: str, m: int) -> Iterator[Row]:
    group = dfscomm.noise_group(noise)
    if noise in ("cyclic:8", "clifford"):
        paper = dfscomm.build_code(group, m).report_part()["paper"]
        if paper["t_cyclic_fanout_cx"]:
            t, w = paper["t_cyclic_fanout_cx"], 2 * paper["w_cyclic_controlled_gates"]
        else:
            t, w = paper["t_generic_order"], paper["w_cx"]
        yield row(noise, PAPER, "formula", m, m + group.least_tokens, encoder=w + t, decoder=t)
    yield row(noise, LIMIT, "formula", m, least_systems(group, m))


def all_to_all() -> Iterator[Row]:
    for noise, methods in CODES.items():
        for m in SIZES:
            yield from (measured(noise, method, m) for method in methods)
            yield from from_formulas(noise, m)


def plot(rows: list[Row]) -> None:
    figure = Figure((12, 8.5), layout="constrained")
    grid = figure.subplots(3, len(PANELS))
    for (noise, title), panels in zip(PANELS.items(), grid.T, strict=True):
        plot_noise([r for r in rows if r["noise"] == noise], *panels)
        panels[0].legend(
            *panels[1].get_legend_handles_labels(),
            title=f"{title} ({noise})",
            title_fontproperties={"weight": "bold"},
            loc="lower center",
            bbox_to_anchor=(0.5, 1),
            ncols=2,
            frameon=False,
        )
    grid[0, 0].set(ylabel="CX of both circuits / m")
    grid[1, 0].set(ylabel="rate")
    grid[2, 0].set(ylabel=f"fidelity at a CX error of {GATE_ERROR:g}")
    figure.supxlabel("message qubits m", fontsize=11)
    figure.suptitle("All-to-all. Each column has its own noise, and its own scales")
    save_figure(figure, PLOTS / "comparison.png")


def plot_noise(rows: list[Row], gates: Axes, rate: Axes, fidelity: Axes) -> None:
    quantities = {
        gates: lambda r: (r["encoder"] + r["decoder"]) / r["m"] if "encoder" in r else None,
        rate: lambda r: r["rate"],
        fidelity: lambda r: r.get("fidelity"),
    }
    for index, method in enumerate(dict.fromkeys(r["method"] for r in rows)):
        # Open markers of falling size, since several codes can have one rate.
        style = {"color": f"C{index}", "marker": "osD^"[index], "ms": 9 - 2 * index, "mfc": "none"}
        if method in (PAPER, LIMIT):
            style = {"color": "black", "ls": ":" if method == PAPER else "--", "lw": 1}
        for panel, value in quantities.items():
            points = [(r["m"], value(r)) for r in rows if r["method"] == method and value(r)]
            if points:
                panel.plot(*zip(*points, strict=True), label=method, **style)
    for panel in (gates, rate):
        panel.set_xscale("log", base=2)
        panel.set_xticks(ticks := (1, 4, 16, 64, 256), map(str, ticks))
    if any(r["method"] == PAPER for r in rows):
        gates.set_yscale("log")
    else:
        gates.set_ylim(bottom=0)
    rate.set_ylim(0, 1.03)
    fidelity.set_xticks(SIMULATED_SIZES)
    for panel in quantities:
        panel.grid(alpha=0.3)


def costs(r: Row) -> str:
    gates = f"{r['encoder']:,} + {r['decoder']:,} " if "encoder" in r else ""
    return f"{gates}({r['sent']})"


def fidelity(r: Row) -> str:
    return f"{r['fidelity']:.3f}"


def table(
    name: str, rows: list[Row], sizes: tuple[int, ...], cell: Callable[[Row], str] = costs
) -> None:
    cells = {(r["noise"], r["method"], r["m"]): cell(r) for r in rows}
    codes = dict.fromkeys((r["noise"], r["method"]) for r in rows)
    lines = [[*code, *(cells.get((*code, m)) for m in sizes)] for code in codes]
    write_table(name, ["noise", "code", *(f"m = {m}" for m in sizes)], lines)


def balanced_table() -> None:
    lines = []
    for m in (32, 100, 1000):
        report = dfscomm.compile("u1", m, protocol="balanced").report
        encoder, decoder = report["encoder"], report["decoder"]
        figures = encoder["two_qubit_gates"], encoder["feed_forward_rounds"]
        lines.append([m, report["token_systems"], *figures, decoder["two_qubit_gates"]])
    header = ["m", "tokens", "measuring encoder's CX", "its rounds", "CX of either unitary circuit"]
    write_table("balanced", header, lines)


def main() -> None:
    free = list(all_to_all())
    fez = [
        measured(noise, method, m, "fake_fez")
        for noise, methods in CODES.items()
        for method in methods
        for m in FEZ_SIZES
    ]
    places = (("all-to-all", free), ("fake_fez", fez))
    write_csv("comparison", [{"backend": name} | r for name, rows in places for r in rows])
    table("comparison", free, TABLE_SIZES)
    table("comparison-fez", fez, FEZ_SIZES)
    table("comparison-fidelity", [r for r in free if "fidelity" in r], SIMULATED_SIZES, fidelity)
    plot(free)
    balanced_table()

    keys = ("qubits", "two_qubit_gates", "two_qubit_depth")
    entries = {n: dfscomm.schur_transform(n).report["schur"] for n in (3, 4, 8, 16, 32, 64)}
    rows = [{"n": n} | {key: entry[key] for key in keys} for n, entry in entries.items()]
    write_csv("schur", rows)
    write_table("schur", ["n", "qubits", "CX", "two-qubit depth"], [list(r.values()) for r in rows])
