"""`parity` and `port`."""

import gc
import os
import sys
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any

import click

from pdecode.cli.options import WHOLE, json_option, names, seed_option, together
from pdecode.cli.skeletons import new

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


@contextmanager
def _starting_jax() -> Iterator[None]:
    """A quick check is mostly the import of JAX. Its objects last, so the collector need not visit them again."""
    if "jax" in sys.modules or not gc.isenabled():
        yield
        return
    gc.disable()
    try:
        import jax

        jax.config.update("jax_platforms", "cpu")  # a port may need the accelerator's memory
        with suppress(AttributeError):  # this only saves time, so a JAX without the option is no fault
            jax.config.update("jax_traceback_in_locations_limit", 0)
        yield
    finally:
        gc.freeze()
        gc.set_threshold(50_000)  # tracing makes many objects, and few of them are garbage
        gc.enable()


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
@click.option("--replay", metavar="FILE", help="Run just this saved case.")
def parity(against: str | None, as_json: bool, **options: Any) -> int:
    """Compare JAX, stage by stage, with live Julia, its recording, or a port.

    With no --against, it uses live Julia if that is set up, and the recording otherwise.
    """
    with _starting_jax():
        from pdecode.parity import check

    folder = options["report_dir"] or "."
    case_dir = folder if options["report_dir"] or os.access(".", os.W_OK) else None
    report = check(against, case_dir=case_dir, progress=True, **options)
    click.echo(report.to_json() if as_json else report)
    if not report.agree:
        return 1
    return 3 if options["strict"] and not report.complete else 0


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
    with _starting_jax():
        from pdecode.parity import export_cases

    export_cases(folder, **options)
    click.echo(f"Wrote the cases. {Path(folder) / 'README.txt'} says what to do next.", err=True)
