"""From generators as people write them, rounded or not, to an exact finite group."""

import warnings

import numpy as np

from dfscomm.errors import NoiseError, SnappedNoiseWarning
from dfscomm.groups.closure import close, does_not_close
from dfscomm.groups.finite import FiniteGroup
from dfscomm.groups.linalg import dagger, nearest_unitary

_EXACT = 1e-11
_COARSEST_ROUNDING = 5e-4


def snapped_group(name: str, generators: np.ndarray) -> FiniteGroup:
    """The finite group that the generators give, or lie within their own rounding of.

    Every angle is close to some fraction of a turn, so generators that are exactly unitary
    are never moved: an irrational rotation stays an infinite group.
    """
    unitaries = nearest_unitary(generators)
    defects = abs(generators - unitaries).max(axis=(1, 2))
    if defects.max() < _EXACT:
        return FiniteGroup(name, close(unitaries))

    rounding = _rounding(generators, float(defects.max()))
    error = rounding * (2 * generators.shape[-1]) ** 0.5
    if defects.max() > error:
        worst = generators[defects.argmax()]
        raise NoiseError(
            f"generator {defects.argmax() + 1} is not unitary: an entry of U*U is "
            f"{abs(dagger(worst) @ worst - np.eye(len(worst))).max():.2g} away from the "
            "identity's. If it is rounded, give four decimals or more"
        )

    group = FiniteGroup(name, close(unitaries, error))
    elements, overlaps = group.locate(unitaries)
    exact = group.matrices[elements] * np.exp(1j * np.angle(overlaps))[:, None, None]
    distance = abs(generators - exact).max()
    # Past this element order, a fit to within the rounding is as likely chance as intent.
    if distance > 2 * error or group.element_orders.max() ** 2 * error > 1:
        raise does_not_close("If the entries are rounded, give more decimals. ")
    warnings.warn(
        f"the generators are rounded: snapped to an exact group of order {group.order}, at a "
        f"distance of {distance:.1e} (the largest change of an entry)",
        SnappedNoiseWarning,
        stacklevel=3,
    )
    return group


def _rounding(generators: np.ndarray, defect: float) -> float:
    """How far a real or imaginary part may be from the value that was meant."""
    parts = np.stack([generators.real, generators.imag])
    for decimals in range(3, 12):
        if abs(parts - parts.round(decimals)).max() < 1e-15:
            return 0.5 * 10.0**-decimals
    # Single precision, or rounded entries that were rephased or mixed with exact ones.
    return min(max(10 * defect, 1e-7), _COARSEST_ROUNDING)
