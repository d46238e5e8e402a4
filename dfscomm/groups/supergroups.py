"""The basis in which a qubit noise lies inside a larger, standard group."""

import numpy as np

from dfscomm.groups.continuous import ContinuousGroup
from dfscomm.groups.linalg import eigenbasis
from dfscomm.groups.noise import NoiseGroup


def axis_basis(group: NoiseGroup) -> np.ndarray | None:
    """The basis in which every element is a rotation about z, if there is one."""
    if isinstance(group, ContinuousGroup):
        return group.basis
    return eigenbasis(group.matrices) if group.dimension == 2 and group.is_cyclic else None
