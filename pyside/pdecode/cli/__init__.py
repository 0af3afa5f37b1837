"""The `pdecode` command. Each command imports what it needs when it runs, so that --help is quick."""

import os
import sys
import warnings
from collections.abc import Sequence

import click

from pdecode import __version__
from pdecode.cli.checking import parity, port
from pdecode.cli.decoding import code, decode, preset
from pdecode.cli.julia_setup import julia
from pdecode.cli.sweeping import ber, reproduce


@click.group(
    commands=[parity, port, julia, decode, ber, reproduce, code, preset],
    context_settings={"help_option_names": ["-h", "--help"]},
)
@click.version_option(__version__, prog_name="pdecode")
def pdecode() -> None:
    """Physics-aware decoding in JAX, checked against Julia and Zygote.

    Exit status: 0 for success or agreement, 1 for disagreement, 2 for bad input or a missing part.
    """


def _say(label: str, message: object) -> None:
    click.echo(f"pdecode: {label}: {' '.join(str(message).split())}", err=True)


def main(arguments: Sequence[str] | None = None) -> int:
    """Run a command, and return its exit status."""
    try:
        with warnings.catch_warnings():
            warnings.showwarning = lambda message, *_, **__: _say("warning", message)
            return pdecode.main(arguments, "pdecode", standalone_mode=False) or 0
    except click.exceptions.NoArgsIsHelpError as usage:
        usage.show()
    except click.ClickException as failure:
        _say("error", failure.format_message())
    except click.Abort:
        _say("stopped", "interrupted; a sweep with --out resumes when the same command is run again")
        return 130
    except MemoryError:
        _say("error", "out of memory; use fewer words at a time, or a smaller system")
    except ValueError as failure:
        from pdecode.errors import InputError

        if not isinstance(failure, InputError):
            raise
        _say("error", failure)
    return 2


def run() -> None:
    """The console script."""
    for stream in (sys.stdout, sys.stderr):
        stream.reconfigure(errors="backslashreplace")  # type: ignore[union-attr]
    status = main()
    sys.stdout.flush()
    os.dup2(2, 1)  # whatever a port prints on the way out must not follow the result
    sys.exit(status)
