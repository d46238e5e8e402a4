"""`dfscomm compare`."""

from typing import Any

import click

import dfscomm
from dfscomm.cli import common


@click.command("compare")
@common.noise_and_size
@common.method_options
@common.latency_option
@click.option("--plot", metavar="FILE", help="Draw gates against qubits: .png, .svg or .pdf.")
@common.json_flag
def command(as_json: bool, **options: Any) -> None:
    """List every code that serves the noise, best first."""
    common.show(dfscomm.compare(**options), as_json)
