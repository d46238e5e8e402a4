"""`dfscomm run`."""

from typing import Any

import click

import dfscomm
from dfscomm.cli import common


@click.command("run")
@common.code_options
@common.device_message_options
@common.probabilities_option
@common.source_options("strength", "idle", "latency")
@common.decoupling_flag
@click.option("--record", metavar="FILE", help="The job record. Default: dfscomm-job-TIME.json.")
@click.option("--dry-run", is_flag=True, help="Show what would be sent, and send nothing.")
@click.option("--wait/--no-wait", default=True, help="Wait for the result, or `collect` it later.")
@common.json_flag
def command(as_json: bool, **options: Any) -> None:
    """Run the experiment on a backend, as an IBM Runtime job."""
    common.show(dfscomm.run(**options), as_json)
