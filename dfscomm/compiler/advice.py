"""Notes that tell the user of a cheaper choice."""

from collections.abc import Iterator

from dfscomm.codes.token_code import TokenCode
from dfscomm.errors import LimitError
from dfscomm.synthesis import noiseless
from dfscomm.synthesis.peephole import cx_count
from dfscomm.synthesis.token_choice import choose_tokens, estimated_cx

_WORTH_SAYING = 0.8


def advice(code: TokenCode, encoder_cx: int) -> Iterator[str]:
    """`encoder_cx` is the all-to-all count, as are the figures in the notes."""
    group, m = code.group, code.m
    if code.tokens.systems > group.least_tokens and code.options.t == "auto":
        yield (
            f"{code.tokens.systems} token systems are used: the least, {group.least_tokens}, "
            "would need dense synthesis past its limit."
        )
    yield from _chain_advice(code)
    if group.dimension != 2:
        return
    if group.is_cyclic and m < encoder_cx:
        yield (
            f"The code for u1 is cheaper: {m:,} CX to encode against {encoder_cx:,}, and {m:,} to "
            f"decode, in {2 * m:,} qubits against {m + code.token_systems:,}. It covers this "
            "noise in the basis where the rotations are about z."
        )
    each = cx_count(noiseless.module())
    su2_cx = each * (m - 1) + cx_count(noiseless.first_module())
    if su2_cx < encoder_cx:
        yield (
            f"The code for su2 is cheaper and covers this noise too: {su2_cx:,} CX to encode "
            f"against {encoder_cx:,}, and {each * m:,} to decode, in {2 * m + 1:,} qubits against "
            f"{m + code.token_systems:,}."
        )


def _chain_advice(code: TokenCode) -> Iterator[str]:
    if code.options.t == "chain" or code.group.order == 1:
        return
    systems = code.m if code.has_w else 0
    try:
        chain = choose_tokens(code.group, "chain", systems)
    except LimitError:
        return
    ours, theirs = (estimated_cx(code.group, tokens, systems) for tokens in (code.tokens, chain))
    if theirs < _WORTH_SAYING * ours:
        yield (
            f"--t chain would be much cheaper: about {theirs:,} CX against {ours:,}, "
            f"with {chain.systems} tokens against {code.tokens.systems}."
        )
