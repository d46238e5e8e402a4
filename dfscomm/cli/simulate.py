"""`dfscomm simulate`."""

from typing import Any

import click

import dfscomm
from dfscomm.cli import common


@click.command("simulate")
@common.code_options
@common.message_options
@common.channel_options
@click.option("--gate-error", default=0.0, help="Depolarising after each of the code's 2q gates.")
@click.option("--local-error", default=0.0, help="Depolarising on each qubit in the channel.")
@click.option("--stray", default=0.0, help="A further collective rotation, in radians.")
@common.json_flag
def command(as_json: bool, **options: Any) -> None:
    """Send a message through the channel on Aer, protected and bare."""
    common.show(dfscomm.simulate(**options), as_json)
