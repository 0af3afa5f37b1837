"""The `pdecode` command. Each command imports what it needs when it runs, so that --help is quick."""

import os
import sys
import traceback
import warnings
from collections.abc import Sequence
from contextlib import nullcontext

import click

from pdecode.cli.cache import compile_cache
from pdecode.cli.checking import parity, port
from pdecode.cli.decoding import code, decode, preset
from pdecode.cli.julia_setup import julia
from pdecode.cli.messages import INTERRUPTED, complain
from pdecode.cli.sweeping import ber, compare, reproduce
from pdecode.versions import __version__


@click.group(
    commands=[parity, port, julia, decode, ber, compare, reproduce, code, preset],
    context_settings={"help_option_names": ["-h", "--help"]},
)
@click.version_option(__version__, prog_name="pdecode")
def pdecode() -> None:
    """Physics-aware decoding in JAX, checked against Julia and Zygote.

    Exit status: 0 for success or agreement, 1 for disagreement, 2 for bad input or a missing part, and
    with --strict 3 for an agreement that is not complete.
    """


def _invoke(arguments: Sequence[str] | None) -> int:
    """click's own `main` turns a closed pipe into exit status 1, which here means disagreement."""
    line = list(sys.argv[1:] if arguments is None else arguments)
    try:
        with pdecode.make_context("pdecode", line) as context:
            return pdecode.invoke(context) or 0
    except click.exceptions.Exit as finished:  # --help and --version
        return finished.exit_code


def main(arguments: Sequence[str] | None = None, cache: bool = False) -> int:
    """Run a command, and return its exit status. That is 1 for a disagreement, and for nothing else."""
    try:
        with warnings.catch_warnings():
            warnings.showwarning = lambda message, *_, **__: complain("warning", message)
            with compile_cache() if cache else nullcontext():
                return _invoke(arguments)
    except click.exceptions.NoArgsIsHelpError as usage:
        usage.show()
    except click.ClickException as failure:
        complain("error", failure.format_message())
    except (click.Abort, KeyboardInterrupt):
        complain("stopped", "interrupted; a sweep with --out resumes when the same command is run again")
        return INTERRUPTED
    except MemoryError:
        complain("error", "out of memory; use fewer words at a time, or a smaller system")
    except BrokenPipeError:
        pass  # whoever was reading has left
    except (Exception, SystemExit) as failure:
        from pdecode.errors import InputError

        if isinstance(failure, InputError | OSError):
            complain("error", failure)
        else:
            traceback.print_exc()
            complain("error", f"this is a fault in pdecode or in a library that it uses: {failure!r}")
    return 2


def run() -> None:
    """The console script."""
    for stream in filter(None, (sys.stdout, sys.stderr)):
        stream.reconfigure(errors="backslashreplace")  # type: ignore[union-attr]
    if "_PDECODE_COMPLETE" in os.environ:
        pdecode.main(prog_name="pdecode")  # click's shell completion, which exits
    status = main(cache=True)
    try:
        print(end="", flush=True)
    except OSError:  # or Python would fail to flush once more on its way out, and change the status
        os.dup2(os.open(os.devnull, os.O_WRONLY), 1)
    sys.exit(status)
