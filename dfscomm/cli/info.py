"""`dfscomm info`."""

import click

import dfscomm
from dfscomm.cli import common


@click.command("info")
@click.argument("noise")
@click.option("-m", type=int, help="Give the rate for this many message systems.")
@common.json_flag
def command(noise: str, m: int | None, as_json: bool) -> None:
    """Show the group: characters, multiplicities, tokens and rate."""
    common.show(dfscomm.info(noise, m), as_json)
