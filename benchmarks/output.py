"""Where results go: docs/data, docs/plots, and marked places in the Markdown files."""

import csv
import io
import re
from collections.abc import Sequence
from pathlib import Path
from typing import Any

from dfscomm.storage import write_files

ROOT = Path(__file__).parents[1]
DATA, PLOTS = ROOT / "docs" / "data", ROOT / "docs" / "plots"

Row = dict[str, Any]


def write_csv(name: str, rows: Sequence[Row]) -> None:
    text = io.StringIO()
    columns = list(dict.fromkeys(key for row in rows for key in row))
    writer = csv.DictWriter(text, columns, lineterminator="\n")
    writer.writeheader()
    writer.writerows(rows)
    write_files({DATA / f"{name}.csv": text.getvalue().encode()})


def write_table(name: str, header: Sequence[str], rows: Sequence[Sequence[object]]) -> None:
    """Fill in what stands between `<!-- table NAME -->` and `<!-- end -->`."""
    lines = [header, ["---"] * len(header), *rows]
    table = "".join(f"| {' | '.join(map(_cell, line))} |\n" for line in lines)
    print(table)
    marked = re.compile(rf"(<!-- table {name} -->\n).*?(<!-- end -->)", re.DOTALL)
    for path in [ROOT / "README.md", *(ROOT / "docs").glob("*.md")]:
        text = path.read_text(encoding="utf-8")
        if marked.search(text):
            write_files({path: marked.sub(lambda m: f"{m[1]}\n{table}\n{m[2]}", text).encode()})


def _cell(value: object) -> str:
    if value is None:
        return "-"
    return f"{value:,}" if isinstance(value, int) else str(value)
