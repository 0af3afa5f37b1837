"""`parity`."""

import os
import time
from contextlib import ExitStack, closing, suppress
from typing import TYPE_CHECKING, Any

import click

from pdecode.cli.messages import DISAGREEMENT, INCOMPLETE, INTERRUPTED, SUCCESS, complain
from pdecode.cli.options import case_options, json_option
from pdecode.cli.second_process import second_process
from pdecode.cli.starting import starting_jax

if TYPE_CHECKING:
    from pdecode.parity.inputs.options import Options
    from pdecode.parity.report import Report

_NARROWING_OPTIONS = ("command", "stages", "quick", "system", "replay")


@click.command()
@click.option(
    "--against",
    metavar="julia|recorded|PORT",
    help="PORT is a .py, .jl or .m file, an executable, or a folder of .m files or of exported cases.",
)
@click.option("--command", metavar='"PROGRAM …"', help="Check the port that this command line starts.")
@click.option("--timeout", metavar="SECONDS", default=60.0, show_default=True, help="For one call of a port's stage.")
@json_option
@click.option("--report", "report_dir", metavar="DIR", help="Write report.html here.")
@case_options
@click.option(
    "--precision",
    type=click.Choice(["float64", "float32"]),
    default="float64",
    help="The port's, which sets the limits.",
)
@click.option("--stages", metavar="NAME,NAME", help="Check these stages alone. The others are then no gap.")
@click.option("--strict", is_flag=True, help="Leave no case out for its cost, and exit 3 if the check is not complete.")
@click.option("--quick", is_flag=True, help="For the recording or live Julia: five stages, on one shape of each PDE.")
@click.option("--watch", is_flag=True, help="Stay running, and check again whenever one of your files is saved.")
@click.option("--replay", metavar="FILE", help="Run just this saved case.")
def parity(against: str | None, as_json: bool, watch: bool, **given: Any) -> int:
    """Compare JAX, stage by stage, with live Julia, its recording, or a port.

    With no --against, it uses live Julia if that is set up, and the recording otherwise.
    """
    with ExitStack() as stack:
        elsewhere = None
        if not watch and _may_be_whole_recording(against, given):
            elsewhere = stack.enter_context(second_process())
        with starting_jax():
            from pdecode.parity.engine import run_check
            from pdecode.parity.inputs.options import Options

        options = Options(case_dir=_case_dir(given["report_dir"]), progress=True, **given)
        if watch:
            return _watch(against, options, as_json)
        echo = None if as_json else click.echo
        report = run_check(against, options, echo, elsewhere)
    if as_json:
        click.echo(report.to_json())
    else:
        click.echo(report)
    return _exit_status(report, options.strict)


def _may_be_whole_recording(against: str | None, given: dict[str, Any]) -> bool:
    is_narrowed = any(given[name] for name in _NARROWING_OPTIONS)
    return against in (None, "recorded") and not is_narrowed


def _case_dir(report_dir: str | None) -> str | None:
    """Where a failing case is saved, if anywhere."""
    if report_dir:
        return report_dir
    if os.access(".", os.W_OK):
        return "."
    return None


def _exit_status(report: "Report", strict: bool) -> int:
    if not report.agree:
        return DISAGREEMENT
    if strict and not report.complete:
        return INCOMPLETE
    return SUCCESS


def _watch(against: str | None, options: "Options", as_json: bool) -> int:
    from pdecode.errors import InputError
    from pdecode.parity.watching import checks_on_save

    with suppress(KeyboardInterrupt), closing(checks_on_save(against, options)) as outcomes:
        for outcome in outcomes:
            if isinstance(outcome, InputError):
                complain("error", outcome)
            elif isinstance(outcome, Exception):
                complain("error", repr(outcome))
            elif as_json:
                click.echo(outcome.to_json())
            else:
                click.echo(f"{outcome}\n")
            click.echo(f"{time.strftime('%H:%M:%S')} Waiting for a file to be saved. Ctrl-C stops.", err=True)
    return INTERRUPTED
