"""The file that ties a Runtime job to its meaning. docs/formats.md describes it."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

from dfscomm.errors import InputError
from dfscomm.experiment.statistics import FidelityReport, summarise, tally
from dfscomm.storage import PathLike, json_bytes, read_json, write_files

KIND, FORMAT = "dfscomm-job", 1
ARMS = ("protected", "bare")
_KEYS = {
    "job_id": str | None,
    "local": bool,
    "experiment": dict,
    "weights": list,
    "sampled": bool,
    "accepted_outcomes": list,
    "counts": list | None,
}


def write_record(path: PathLike, record: Mapping[str, Any]) -> None:
    write_files({Path(path): json_bytes({"kind": KIND, "format": FORMAT, **record})})


def read_record(path: PathLike) -> dict[str, Any]:
    record = read_json(path)
    if not isinstance(record, dict) or record.get("kind") != KIND:
        raise InputError(f"{path} is not a dfscomm job record")
    if record.get("format") != FORMAT:
        raise InputError(
            f"{path} has format {record.get('format')!r}, and this dfscomm reads format {FORMAT}"
        )
    for key, kind in _KEYS.items():
        if key not in record or not isinstance(record[key], kind):
            raise InputError(f"{path} is damaged: its {key!r} is missing or of the wrong type")
    return record


def fidelities(record: Mapping[str, Any], path: PathLike) -> FidelityReport:
    """The result of a record that has counts: all the protected circuits, then the bare ones."""
    report = FidelityReport(record["experiment"], job_id=record["job_id"], record=str(path))
    weights, size = record["weights"], len(record["weights"])
    try:
        for index, accepted in enumerate((record["accepted_outcomes"], [0])):
            circuits = record["counts"][index * size : (index + 1) * size]
            tallies = [tally(counts, accepted) for counts in circuits]
            report[ARMS[index]] = summarise(tallies, weights, record["sampled"])
        report.tables()
    except (KeyError, TypeError, ValueError, ZeroDivisionError):
        raise InputError(f"{path} is damaged: its counts do not fit its experiment") from None
    return report
