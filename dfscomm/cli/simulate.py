"""`dfscomm simulate`."""

from typing import Any

import click

import dfscomm
from dfscomm.cli import common
from dfscomm.simulation.sources import SOURCES


@click.command("simulate")
@common.code_options
@common.message_options
@common.probabilities_option
@common.source_options(*(source.keyword for source in SOURCES))
@common.decoupling_flag
@common.json_flag
def command(as_json: bool, **options: Any) -> None:
    """Send a message through the channel in simulation, protected and bare."""
    common.show(dfscomm.simulate(**options), as_json)
