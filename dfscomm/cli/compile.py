"""`dfscomm compile`."""

from pathlib import Path
from typing import Any

import click

import dfscomm
from dfscomm.cli import common


@click.command("compile")
@common.code_options
@common.latency_option
@common.out_directory
@common.json_flag
def command(out: Path | None, as_json: bool, **options: Any) -> None:
    """Build the encoder and decoder, and report their cost."""
    compiled = dfscomm.compile(**options)
    if out is not None:
        compiled.save(out)
    common.show(compiled.report, as_json)
