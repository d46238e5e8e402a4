"""The plot of a sweep."""

from typing import Any

from dfscomm.figures import save_figure
from dfscomm.storage import PathLike

_AXIS_LABELS = {
    "collective": "probability of collective noise",
    "gate-error": "two-qubit gate error",
    "local-error": "independent error of each qubit",
    "stray": "stray angle (rad)",
}


def plot_sweep(rows: list[dict[str, Any]], path: PathLike) -> None:
    """One panel for each noise and size, with a curve for each protocol and one for no code."""
    from matplotlib.figure import Figure

    noises, sizes, protocols = (
        list(dict.fromkeys(row[key] for row in rows)) for key in ("noise", "m", "protocol")
    )
    figure = Figure((max(5, 3.4 * len(sizes)), 0.9 + 2.6 * len(noises)), layout="constrained")
    panels = figure.subplots(len(noises), len(sizes), sharex=True, sharey=True, squeeze=False)
    for noise, line in zip(noises, panels, strict=True):
        for m, panel in zip(sizes, line, strict=True):
            for protocol in protocols:
                curve = [
                    r for r in rows if (r["noise"], r["m"], r["protocol"]) == (noise, m, protocol)
                ]
                _draw(panel, curve, "protected", label=protocol)
            _draw(panel, curve, "bare", label="bare", color="black", linestyle="--")
            panel.set_title(f"{noise}, m = {m}", parse_math=False)
            panel.set_ylim(-0.02, 1.02)
            panel.grid(alpha=0.3)
    panels[0, 0].legend(loc="lower left")
    figure.supxlabel(_AXIS_LABELS[rows[0]["vary"]])
    figure.supylabel("fidelity")
    backend = rows[0]["backend"]
    figure.suptitle("Simulated on Aer" + (f", with the noise of {backend}" if backend else ""))
    save_figure(figure, path)


def _draw(panel: Any, curve: list[dict[str, Any]], column: str, **style: Any) -> None:
    points = sorted((row["strength"], row[column], row[f"{column}_stderr"]) for row in curve)
    panel.errorbar(*zip(*points, strict=True), marker="o", markersize=3, capsize=2, **style)
