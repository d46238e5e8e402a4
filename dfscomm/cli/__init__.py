"""The command line: parsing and printing only. Qiskit is loaded when a command needs it."""

import logging
import sys
import warnings
from collections.abc import Sequence

import click

from dfscomm import __version__
from dfscomm.cli import collect, compare, compile, info, run, schur, simulate, sweep
from dfscomm.errors import DfsCommError


@click.group(context_settings={"help_option_names": ["-h", "--help"], "show_default": True})
@click.version_option(__version__, prog_name="dfscomm")
def dfscomm() -> None:
    """Compile and simulate quantum communication under collective noise.

    NOISE is pauli, cyclic:N, cyclic:N:d, dihedral:N, s3, tetrahedral, clifford, icosahedral,
    weyl:d, u1, su2, or a .json, .npy or .npz file of generator matrices.
    """


for _module in (info, compare, compile, simulate, run, collect, sweep, schur):
    dfscomm.add_command(_module.command)


def main(arguments: Sequence[str] | None = None) -> int:
    log, handler = logging.getLogger("dfscomm"), logging.StreamHandler(sys.stderr)
    log.setLevel(logging.INFO)
    log.addHandler(handler)
    try:
        with warnings.catch_warnings():
            warnings.showwarning = lambda message, *_, **__: _say("warning", message)
            return int(dfscomm.main(arguments, "dfscomm", standalone_mode=False) or 0)
    except click.exceptions.NoArgsIsHelpError as request:
        request.show()
        return 2
    except click.ClickException as error:
        _say("error", error.format_message())
        return 2
    except DfsCommError as error:
        _say("error", error)
        return error.exit_status
    except click.Abort:
        _say("error", "interrupted")
        return 130
    finally:
        log.removeHandler(handler)


def _say(level: str, message: object) -> None:
    click.echo(f"dfscomm: {level}: {message}", err=True)
