"""A whole code onto a device: route several forms of each circuit and keep the best."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass, replace

from dfscomm.codes.code import Code, Ports
from dfscomm.codes.continuous import BlockCode
from dfscomm.codes.stage import Stage
from dfscomm.codes.token_code import TokenCode
from dfscomm.compiler.devices.candidates import placed_candidates
from dfscomm.compiler.devices.device import Device
from dfscomm.compiler.devices.placement import plain_line
from dfscomm.compiler.devices.routing import (
    Routed,
    best,
    freely_routed,
    inverted,
    route,
    routed_from,
)


@dataclass(frozen=True)
class MappedCode:
    """The best encoder and the best decoder, as two machines would run them.

    In `back_to_back` the decoder starts where the encoder ends, as one device needs.
    """

    encoder: Routed
    decoder: Routed
    back_to_back: tuple[Stage, Stage]


def map_code(code: Code, encoder: Stage, decoder: Stage, device: Device, seed: int) -> MappedCode:
    """Route the lowered circuits. The heavier of the two is placed first."""

    def pick(*options: Iterable[Routed]) -> Routed:
        return best((one for many in options for one in many), device, code.options.optimize)

    def following(sender: Stage) -> list[Routed]:
        places = dict(zip(decoder.ports.input, sender.ports.output, strict=True))
        return routed_from(decoder, device, places, seed)

    free_encoders = freely_routed(encoder, device, seed)
    free_decoders = list(freely_routed(decoder, device, seed))
    if isinstance(code, TokenCode) and code.options.protocol != "dfs":
        free = pick(free_decoders)
        shaped = pick(list(_shaped_decoders(code, decoder, free.stage, device, seed)) or [free])
        places = dict(zip(encoder.ports.output, shaped.stage.ports.input, strict=True))
        first = pick(routed_from(encoder, device, places, seed))
        in_place = first.stage.ports.output == shaped.stage.ports.input
        second = shaped if in_place else pick(following(first.stage))
        pair = first.stage, second.stage
        return MappedCode(pick([first], free_encoders), pick([second, shaped, free]), pair)

    first = pick(_shaped_encoders(code, encoder, device, seed), free_encoders)
    seconds = following(first.stage)
    if isinstance(code, TokenCode) and code.undoes_encoder and not encoder.circuit.num_clbits:
        ports = first.stage.ports
        rest = tuple(sorted(first.stage.used_qubits() - set(ports.input)))
        mirror = inverted(first.stage, device, Ports(ports.output, ports.input, rest))
        seconds.append(replace(first, stage=mirror))
    second = pick(seconds)
    return MappedCode(first, pick([second], free_decoders), (first.stage, second.stage))


def _shaped_encoders(code: Code, encoder: Stage, device: Device, seed: int) -> Iterator[Routed]:
    if isinstance(code, TokenCode) and code.has_w and not encoder.circuit.num_clbits:
        yield from _routed_candidates(code, device, seed)
    elif isinstance(code, BlockCode) and device.is_sparse:
        line = plain_line(device.graph, encoder.circuit.num_qubits)
        yield from routed_from(
            encoder, device, dict(zip(code.line_order(), line, strict=True)), seed
        )


def _shaped_decoders(
    code: TokenCode, decoder: Stage, free: Stage, device: Device, seed: int
) -> Iterator[Routed]:
    if code.has_w:
        for forward in _routed_candidates(code, device, seed):
            ports = forward.stage.ports
            message, label = ports.input[: code.m], ports.input[code.m :]
            rest = sorted(forward.stage.used_qubits() - set(ports.input))
            backward = Ports(ports.output, message, (*label, *rest))
            yield replace(forward, stage=inverted(forward.stage, device, backward))
    elif device.is_sparse:
        # No gate ties the message qubits together, but whoever prepares them wants a line.
        tokens = free.ports.input[: code.payload.start]
        line = plain_line(device.graph, len(code.payload), avoid=tokens)
        yield from routed_from(decoder, device, dict(enumerate([*tokens, *line])), seed)


def _routed_candidates(code: TokenCode, device: Device, seed: int) -> Iterator[Routed]:
    for name, stage in placed_candidates(code, device):
        for attempt in (seed, seed + 1):
            yield Routed(name, route(stage, device.target, attempt, range(device.width)))
