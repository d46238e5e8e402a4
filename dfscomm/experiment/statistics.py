"""From shots to fidelities with standard errors."""

from collections.abc import Collection, Iterable, Mapping, Sequence
from dataclasses import dataclass
from typing import NotRequired, TypedDict

import numpy as np

from dfscomm.reports import Report, Table


class Estimate(TypedDict):
    fidelity: float
    stderr: float


class ArmResult(Estimate):
    """One arm's figures. Only `simulate` gives `method`."""

    detected_errors: float
    discarding_detected: Estimate | None
    shots: int
    exact: bool
    method: NotRequired[str]


@dataclass(frozen=True)
class Tally:
    """The shots of one circuit. Those `kept` had no detected error."""

    shots: int
    recovered: int
    kept: int
    recovered_and_kept: int


def tally(counts: Iterable[tuple[int, int, int]], accepted: Collection[int]) -> Tally:
    """`counts` gives the message register's value, the outcome's, and how often they came."""
    accepted = set(accepted)
    rows = [(shots, message == 0, outcome in accepted) for message, outcome, shots in counts]
    return Tally(
        sum(shots for shots, _, _ in rows),
        sum(shots for shots, recovered, _ in rows if recovered),
        sum(shots for shots, _, kept in rows if kept),
        sum(shots for shots, recovered, kept in rows if recovered and kept),
    )


def summarise(tallies: Sequence[Tally], weights: Sequence[float], sampled: int = 0) -> ArmResult:
    """Weighted means over circuits, of which the last `sampled` are a random sample of the noise.

    Their scatter covers both the sampling and their shots, and the others' errors are binomial.
    Shots that all agree prove no value exact, so no error is less than one shot's worth.
    """
    shots = np.array([t.shots for t in tallies])
    recovered, kept, both = (
        np.array([[t.recovered, t.kept, t.recovered_and_kept] for t in tallies]).T / shots
    )

    def mean(values: np.ndarray) -> float:
        return float(np.average(values, weights=weights))

    shares, listed = np.array(weights), len(tallies) - sampled

    def error(means: np.ndarray, mean_squares: np.ndarray) -> float:
        variance = (shares**2 * (mean_squares - means**2).clip(0) / shots)[:listed].sum()
        if sampled:
            variance += shares[listed:].sum() ** 2 * means[listed:].var(ddof=1) / sampled
        return float(max(variance**0.5, (shares / (shots + 1)).max()))

    discarding: Estimate | None = None
    if mean(kept):
        ratio = mean(both) / mean(kept)
        residual = error(both - ratio * kept, both * (1 - 2 * ratio) + ratio**2 * kept)
        discarding = {"fidelity": ratio, "stderr": residual / mean(kept)}
    return {
        "fidelity": mean(recovered),
        "stderr": error(recovered, recovered),
        "detected_errors": 1 - mean(kept),
        "discarding_detected": discarding,
        "shots": int(shots.sum()),
        "exact": False,
    }


class FidelityReport(Report):
    def tables(self) -> list[Table]:
        def shown(estimate: Mapping[str, float] | None) -> str | None:
            if estimate is None:
                return None
            return f"{estimate['fidelity']:.4f} +/- {estimate['stderr']:.4f}"

        protected, bare = self["protected"], self["bare"]
        rows: list[list[object]] = [
            ["fidelity", shown(protected), shown(bare)],
            ["detected errors", f"{protected['detected_errors']:.4f}", None],
            ["fidelity, discarding those", shown(protected["discarding_detected"]), None],
            ["shots", protected["shots"], bare["shots"]],
        ]
        place = self["backend"] or "no backend"
        source = f"simulated on Aer, {place}" if self["simulated"] else f"run on {place}"
        title = f"{self['noise']}, m = {self['message_systems']}, {self['protocol']} ({source})"
        return [Table(title, rows, ["", "protected", "bare"])]
