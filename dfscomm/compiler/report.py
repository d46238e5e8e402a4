"""The cost report of a compiled code. docs/formats.md describes its keys."""

from typing import Any

from qiskit import QuantumCircuit

from dfscomm import __version__
from dfscomm.codes.code import Code
from dfscomm.codes.formulas import FORMULAS, paper_counts
from dfscomm.codes.stage import Stage, lower
from dfscomm.codes.token_code import TokenCode
from dfscomm.compiler.advice import advice
from dfscomm.compiler.counts import count, estimate
from dfscomm.compiler.devices.device import Device
from dfscomm.reports import Report, Table

FORMAT = 1

_ROWS = {
    "qubits": "qubits",
    "ancillas": "ancillas",
    "two_qubit_gates": "two-qubit gates",
    "two_qubit_depth": "two-qubit depth",
    "depth": "depth",
    "feed_forward_rounds": "feed-forward rounds",
    "construction": "construction",
    "duration_seconds": "duration (s)",
    "success_probability": "estimated success",
}


def stage_entry(stage: Stage) -> dict[str, Any]:
    sent = max(len(stage.ports.input), len(stage.ports.output))
    qubits = len(stage.used_qubits())
    entry = {"input": list(stage.ports.input), "output": list(stage.ports.output)}
    if stage.ports.outcome:
        entry["outcome"] = list(stage.ports.outcome)
    return {**entry, "qubits": qubits, "ancillas": qubits - sent, **count(stage.circuit)}


def device_entry(stage: Stage, construction: str, device: Device) -> dict[str, Any]:
    return {
        **stage_entry(stage),
        "construction": construction,
        "layout": sorted(stage.used_qubits()),
        **estimate(stage.circuit, device.full_target),
    }


def code_report(
    code: Code, entries: list[dict[str, Any]], encoder_cx: int, backend: str | None, seed: int
) -> "CodeReport":
    report = CodeReport(
        format=FORMAT,
        dfscomm=__version__,
        noise=code.group.name,
        order=code.group.order,
        dimension=code.group.dimension,
        message_systems=code.m,
        token_systems=code.token_systems,
        rate=code.rate,
        protocol=code.options.protocol,
        decoder_kind=code.options.decoder,
        optimize=code.options.optimize,
        backend=backend,
        seed=seed,
        encoder=entries[0],
        decoder=entries[1],
        accepted_outcomes=list(code.accepted_outcomes),
        notes=[],
    )
    if isinstance(code, TokenCode):
        report.update(
            padding_systems=code.padding,
            label_qubits=code.tokens.word.bits,
            w=_part(code.w_method, code.w_stage) if code.has_w else None,
            t=_part(code.t_gate.method, code.tokens.circuit),
            paper=paper_counts(code.group, code.m),
            notes=list(advice(code, encoder_cx)),
        )
    return report


def _part(method: str, circuit: QuantumCircuit) -> dict[str, Any]:
    return {"method": method, **count(lower(circuit))}


class CodeReport(Report):
    def tables(self) -> list[Table]:
        facts = [
            ["order", self["order"] or "infinite"],
            ["dimension", self["dimension"]],
            ["message systems", self["message_systems"]],
            ["token systems", self["token_systems"]],
            ["rate", self["rate"]],
            ["protocol", f"{self['protocol']}, {self['decoder_kind']} decoder"],
            ["backend", self["backend"] or "none (all-to-all)"],
        ]
        stages = [self["encoder"], self["decoder"]]
        costs = [
            [text, *(s[key] for s in stages)] for key, text in _ROWS.items() if key in stages[0]
        ]
        names = sorted({name for stage in stages for name in stage["gates"]})
        costs += [[f"{name} gates", *(s["gates"].get(name, 0) for s in stages)] for name in names]
        tables = [
            Table(f"Code for {self['noise']}", facts),
            Table("Counted from the circuits", costs, ["", "encoder", "decoder"]),
        ]
        if "t" in self:
            keys = ["method", "two_qubit_gates", "two_qubit_depth", "depth"]
            parts = [
                [name, *map(self[name.lower()].get, keys)] for name in "WT" if self[name.lower()]
            ]
            formulas = [
                [key.replace("_", " "), FORMULAS[key], value]
                for key, value in self["paper"].items()
                if value is not None
            ]
            header = ["", "method", "CX", "two-qubit depth", "depth"]
            tables.append(Table("W and T on their own, all-to-all", parts, header))
            tables.append(Table("The paper's formulas", formulas))
        return [table for table in tables if table.rows]
