"""The two continuous noise groups of a qubit."""

from dataclasses import dataclass

import numpy as np

from dfscomm.groups.linalg import rotation


@dataclass(frozen=True)
class ContinuousGroup:
    """`su2`, every rotation of a qubit, or `u1`, every rotation about z."""

    name: str
    dimension: int = 2
    order: None = None

    def sample(self, rng: np.random.Generator) -> np.ndarray:
        """One element from the Haar measure."""
        if self.name == "u1":
            return rotation((0, 0, 1), rng.uniform(0, 2 * np.pi))
        quaternion = rng.normal(size=4)
        a, b = quaternion.view(complex) / np.linalg.norm(quaternion)
        return np.array([[a, -b.conjugate()], [b, a.conjugate()]])
