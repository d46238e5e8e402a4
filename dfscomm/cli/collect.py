"""`dfscomm collect`."""

import click

import dfscomm
from dfscomm.cli import common


@click.command("collect")
@click.argument("record")
@common.json_flag
def command(record: str, as_json: bool) -> None:
    """Get the result of the job in a RECORD that `run` wrote."""
    common.show(dfscomm.collect(record), as_json)
