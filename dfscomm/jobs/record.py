"""The file that ties a Runtime job to its meaning. docs/formats.md describes it."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

from dfscomm.errors import InputError
from dfscomm.experiment.statistics import FidelityReport, summarise, tally
from dfscomm.storage import PathLike, json_bytes, read_json, write_files

KIND, FORMAT = "dfscomm-job", 2
ARMS = ("protected", "bare")
_KEYS = {
    "job_id": str | None,
    "job_ids": list,
    "circuits_per_job": list,
    "local": bool,
    "experiment": dict,
    "weights": list,
    "sampled": int,
    "accepted_outcomes": list,
    "counts": list | None,
}


def write_record(path: PathLike, record: Mapping[str, Any]) -> None:
    write_files({Path(path): json_bytes({"kind": KIND, "format": FORMAT, **record})})


def read_record(path: PathLike) -> dict[str, Any]:
    record = read_json(path)
    if not isinstance(record, dict) or record.get("kind") != KIND:
        raise InputError(f"{path} is not a dfscomm job record")
    stored = record.pop("format", None)
    if stored not in (1, FORMAT):
        raise InputError(f"{path} has format {stored!r}, and this dfscomm reads 1 and {FORMAT}")
    if stored == 1 and isinstance(record.get("weights"), list):
        size = len(record["weights"])
        record |= {"job_ids": [record.get("job_id")], "circuits_per_job": [2 * size]}
        if isinstance(record.get("sampled"), bool):
            record["sampled"] *= size
    for key, kind in _KEYS.items():
        if key not in record or not isinstance(record[key], kind):
            raise InputError(f"{path} is damaged: format {stored} needs a valid {key!r}")
    return record


def fidelities(record: Mapping[str, Any], path: PathLike) -> FidelityReport:
    """The result of a record that has counts: all the protected circuits, then the bare ones."""
    report = FidelityReport(record["experiment"], job_id=record["job_id"], record=str(path))
    report["job_ids"] = record["job_ids"]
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
