"""The `pdecode` command. Each command imports what it needs when it runs, so that --help is quick."""

import os
import sys
import traceback
import warnings
from collections.abc import Sequence
from contextlib import ExitStack

import click

from pdecode.cli.cache import compile_cache
from pdecode.cli.checking import parity
from pdecode.cli.decoding import code, decode, preset
from pdecode.cli.julia_setup import julia
from pdecode.cli.messages import FAILURE, INTERRUPTED, SUCCESS, complain
from pdecode.cli.ports import port
from pdecode.cli.sweeping import ber, compare, plot, reproduce, tune
from pdecode.versions import __version__

_STDOUT_DESCRIPTOR = 1


@click.group(
    commands=[parity, port, julia, decode, ber, tune, plot, compare, reproduce, code, preset],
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
    if arguments is None:
        arguments = sys.argv[1:]
    try:
        with pdecode.make_context("pdecode", list(arguments)) as context:
            status = pdecode.invoke(context)
    except click.exceptions.Exit as finished:  # --help and --version
        return finished.exit_code
    if status is None:
        return SUCCESS
    return status


def _show_warning(message: Warning | str, *_: object, **__: object) -> None:
    complain("warning", message)


def _show_failure(failure: BaseException) -> None:
    """One line for what the user can mend, and a traceback too for anything else."""
    from pdecode.errors import InputError

    if isinstance(failure, InputError | OSError):
        complain("error", failure)
    else:
        traceback.print_exc()
        complain("error", f"this is a fault in pdecode or in a library that it uses: {failure!r}")


def main(arguments: Sequence[str] | None = None, cache: bool = False) -> int:
    """Run a command, and return its exit status. That is 1 for a disagreement, and for nothing else."""
    try:
        with warnings.catch_warnings(), ExitStack() as stack:
            warnings.showwarning = _show_warning
            if cache:
                stack.enter_context(compile_cache())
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
        _show_failure(failure)
    return FAILURE


def _flush_or_discard_output() -> None:
    """Python flushes once more on its way out, and would change the exit status if that failed."""
    try:
        print(end="", flush=True)
    except OSError:
        nowhere = os.open(os.devnull, os.O_WRONLY)
        os.dup2(nowhere, _STDOUT_DESCRIPTOR)


def run() -> None:
    """The console script."""
    for stream in (sys.stdout, sys.stderr):
        if stream is not None:
            stream.reconfigure(errors="backslashreplace")  # type: ignore[union-attr]
    if "_PDECODE_COMPLETE" in os.environ:
        pdecode.main(prog_name="pdecode")  # click's shell completion, which exits
    status = main(cache=True)
    _flush_or_discard_output()
    sys.exit(status)
