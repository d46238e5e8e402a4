"""From a user's words to a code."""

from typing import Any

from dfscomm.codes.code import Code, Options
from dfscomm.codes.continuous import DualRailCode, SingletCode, SubsystemCode
from dfscomm.codes.token_code import TokenCode
from dfscomm.errors import MethodError
from dfscomm.groups.finite import FiniteGroup
from dfscomm.groups.noise import noise_group
from dfscomm.limits import MAX_MESSAGE_SYSTEMS
from dfscomm.options import (
    DECODERS,
    OBJECTIVES,
    PROTOCOLS,
    T_METHODS,
    W_METHODS,
    choice,
    whole_number,
)


def build_code(
    noise: Any,
    m: int,
    *,
    protocol: str = "dfs",
    w: str = "auto",
    t: str = "auto",
    decoder: str = "measured",
    optimize: str = "gates",
) -> Code:
    """A code in abstract gates, for use inside your own circuits.

    Args:
        noise: Anything that `noise_group` takes.
        m: The number of message systems.
        protocol: "dfs", "twirl" or "realign"; for su2, "dfs" or "singlet".
        w: "auto", "barenco", "generators", "powers" or "halfturns".
        t: "auto", "isometry", "fanout" or "chain".
        decoder: "measured" or "unitary".
        optimize: "gates", "depth" or "constant-depth".

    Raises:
        InputError: Or a subclass of it, with the cause.
    """
    m = whole_number("m", m, 1, MAX_MESSAGE_SYSTEMS)
    options = Options(
        choice("protocol", protocol, PROTOCOLS),
        choice("W method", w, W_METHODS),
        choice("T method", t, T_METHODS),
        choice("decoder", decoder, DECODERS),
        choice("objective", optimize, OBJECTIVES),
    )
    group = noise_group(noise)
    if options.protocol == "singlet" and (group.order or group.name != "su2"):
        raise MethodError(f"the protocol singlet is for su2, not for {group.name}")
    if isinstance(group, FiniteGroup):
        return TokenCode(group, m, options)
    for option, value, allowed in (
        ("protocol", options.protocol, ("dfs", "singlet")),
        ("w", options.w, ("auto",)),
        ("t", options.t, ("auto",)),
    ):
        if value not in allowed:
            raise MethodError(
                f"--{option} {value} needs a finite group, and {group.name} is continuous"
            )
    if group.name == "u1":
        return DualRailCode(group, m, options)
    return (SingletCode if options.protocol == "singlet" else SubsystemCode)(group, m, options)
