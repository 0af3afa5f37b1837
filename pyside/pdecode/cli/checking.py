"""`parity` and `port`."""

import os
import time
from contextlib import closing, nullcontext, suppress
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from pdecode.cli.messages import INTERRUPTED, complain
from pdecode.cli.options import WHOLE, json_option, names, seed_option, together
from pdecode.cli.second_process import second_process
from pdecode.cli.skeletons import new
from pdecode.cli.starting import starting_jax

if TYPE_CHECKING:
    from pdecode.parity.inputs.options import Options

case_options = together(
    seed_option,
    click.option("--cases", "count", type=WHOLE, default=16, show_default=True, help="How many cases to draw."),
    click.option("--kind", type=click.Choice(["heat", "nlse"]), help="Check one PDE only."),
    click.option("--extras", default="", callback=names, help="Also draw any of ends, sensors, laplacian, unstable."),
    click.option(
        "--system", metavar="SYSTEM", help="Check this preset, TOML file or .py file alone, at its own sizes."
    ),
    click.option("--jitter", is_flag=True, help="With --system, also move its real numbers by up to a fifth."),
    click.option(
        "--assume",
        default="",
        metavar="NAME,NAME",
        callback=names,
        help="The port's conventions: dispersion-outside, dispersion-first, kerr-first, nearest-sample, wirtinger, "
        "no-zeros, power-of-two.",
    ),
)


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
    is_narrowed = watch or any(given[name] for name in ("command", "stages", "quick", "system", "replay"))
    may_be_whole_recording = against in (None, "recorded") and not is_narrowed
    with second_process() if may_be_whole_recording else nullcontext() as elsewhere:
        with starting_jax():
            from pdecode.parity.engine import run_check
            from pdecode.parity.inputs.options import Options

        case_dir = given["report_dir"] or ("." if os.access(".", os.W_OK) else None)
        options = Options(case_dir=case_dir, progress=True, **given)
        if watch:
            return _watch(against, options, as_json)
        report = run_check(against, options, None if as_json else click.echo, elsewhere)
    click.echo(report.to_json() if as_json else report)
    if not report.agree:
        return 1
    return 3 if options.strict and not report.complete else 0


def _watch(against: str | None, options: "Options", as_json: bool) -> int:
    from pdecode.errors import InputError
    from pdecode.parity.watching import checks_on_save

    with suppress(KeyboardInterrupt), closing(checks_on_save(against, options)) as outcomes:
        for outcome in outcomes:
            if isinstance(outcome, Exception):
                complain("error", outcome if isinstance(outcome, InputError) else repr(outcome))
            else:
                click.echo(outcome.to_json() if as_json else f"{outcome}\n")
            click.echo(f"{time.strftime('%H:%M:%S')} Waiting for a file to be saved. Ctrl-C stops.", err=True)
    return INTERRUPTED


@click.group(commands=[new])
def port() -> None:
    """Start a port, or export cases for one in any language."""


@port.command()
@click.argument("folder", metavar="DIR")
@click.option("--format", type=click.Choice(["npz", "mat"]), default="npz", show_default=True)
@case_options
@click.option("--strict", is_flag=True, help="Also write the cases of 66,000 samples and symbols.")
def export(folder: str, **options: Any) -> None:
    """Write cases to DIR, for `pdecode parity --against DIR`."""
    with starting_jax():
        from pdecode.parity import export_cases

    export_cases(folder, **options)
    click.echo(f"Wrote the cases. {Path(folder) / 'README.txt'} says what to do next.", err=True)
