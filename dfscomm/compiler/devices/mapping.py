"""A code onto a device: route every form of each circuit, and keep the best."""

from collections.abc import Iterator
from dataclasses import replace
from functools import partial

from dfscomm.codes.code import Code
from dfscomm.codes.cost import Cost
from dfscomm.codes.forms import Form
from dfscomm.codes.stage import Stage
from dfscomm.compiler.devices.device import Device
from dfscomm.compiler.devices.placement import GraphSites
from dfscomm.compiler.devices.routed import Routed, leaders, settled
from dfscomm.compiler.devices.routing import attempts, freely_routed, native, route, routed_from

_PLAIN = "plain routing"


class Mapper:
    """Every objective sees the same candidates, so none is beaten on its own measure."""

    def __init__(self, device: Device, seed: int) -> None:
        self.device, self.seed = device, seed
        self._sites = GraphSites(device)
        self._routed: list[tuple[Stage, list[Routed]]] = []

    def mapped(self, code: Code) -> tuple[Routed, Routed]:
        """The best encoder and the best decoder, as two machines would run them."""
        device, (encoder, decoder) = self.device, code.stages
        encoders, decoders = list[Routed](), list[Routed]()
        for form in code.forms(self._sites) if device.is_sparse else ():
            routed = [
                Routed(form.name, stage, device) for stage in placed(form, code, device, self.seed)
            ]
            (decoders if form.undoes_decoder else encoders).extend(routed)
        objective = code.options.optimize
        for stage, found in ((encoder, encoders), (decoder, decoders)):
            unrouted, known = Cost.of(stage.counts), (Cost.of(one.stage.counts) for one in found)
            if not any(device.cannot_match(unrouted, cost, objective) for cost in known):
                found += self._freely(stage)

        # The places that suit the heavier circuit often suit the other too.
        if code.entangles_message:
            for first in leaders(encoders):
                places = dict(zip(decoder.ports.input, first.stage.ports.output, strict=True))
                decoders += self._from(decoder, places)
                if code.undoes_encoder and not encoder.circuit.num_clbits:
                    decoders.append(replace(first, stage=mirrored(first.stage, device)))
        else:
            for second in leaders(decoders):
                places = dict(zip(encoder.ports.output, second.stage.ports.input, strict=True))
                encoders += self._from(encoder, places)
        return settled(encoders, objective), settled(decoders, objective)

    def _freely(self, stage: Stage) -> list[Routed]:
        # Variants of a code often share a circuit.
        for known, routed in self._routed:
            if known == stage:
                return routed
        routed = [
            Routed(_PLAIN, s, self.device) for s in freely_routed(stage, self.device, self.seed)
        ]
        self._routed.append((stage, routed))
        return routed

    def _from(self, stage: Stage, places: dict[int, int]) -> list[Routed]:
        routed = routed_from(stage, self.device, places, self.seed)
        return [Routed(_PLAIN, one, self.device) for one in routed]


def placed(form: Form, code: Code, device: Device, seed: int) -> Iterator[Stage]:
    """The form routed with a few seeds: encoders, or decoders if it undoes the decoder."""
    if form.places is not None:
        yield from routed_from(form.stage, device, form.places, seed)
        return
    routed = partial(route, form.stage, device, layout=range(device.width))
    for stage in attempts(range(seed, seed + 2), routed):
        yield (
            mirrored(stage, device, len(code.encoder_ports.input)) if form.undoes_decoder else stage
        )


def mirrored(stage: Stage, device: Device, message_qubits: int | None = None) -> Stage:
    """The decoder that undoes a routed stage, in the device's gates."""
    decoder = stage.undone(message_qubits)
    return Stage(native(decoder.circuit, device), decoder.ports)
