"""`ber`, `compare` and `reproduce`."""

import sys
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from pdecode.cli.messages import DISAGREEMENT, SUCCESS
from pdecode.cli.options import (
    DECODER_NAMES,
    WHOLE,
    assignments,
    json_option,
    names,
    overwrite_option,
    respelled,
    seed_option,
    snr_list,
    swept_setting,
    system_from,
    system_options,
)

if TYPE_CHECKING:
    from pdecode.model.system import System


def _check_plot(plot: str | None, other: str | None) -> None:
    """Before the sweep, so that no counting is wasted."""
    if plot is None:
        return
    from pdecode.files.figures import format_of

    format_of(plot)  # which refuses an ending that it cannot draw
    if other and Path(plot).resolve() == Path(other).resolve():
        raise click.UsageError(f"--plot would replace {other}; choose another name")


def _check_levels(system: "System", has_snr: bool, has_ebn0: bool) -> None:
    needs_levels = system.channel.noise_shape is None
    has_both = has_snr and has_ebn0
    has_neither = not has_snr and not has_ebn0
    if has_both or (has_neither and needs_levels):
        raise click.UsageError("give the noise's levels once: either --snr-db or --ebn0-db")


def _plot_axis(asked: str | None, has_sweep: bool, has_snr: bool, has_ebn0: bool) -> str:
    """The axis that was asked for, or else the one that the sweep was given."""
    if asked is not None:
        axis = asked
    elif has_sweep:
        axis = "setting"
    elif has_ebn0:
        axis = "ebn0"
    else:
        axis = "snr"
    if axis == "setting":
        has_values = has_sweep
    else:
        has_values = has_snr or has_ebn0
    if not has_values:
        raise click.UsageError("--plot has no axis to draw along; give --sweep, or the noise's levels")
    return axis


@click.command()
@system_options
@click.option("--snr-db", metavar="LIST", callback=snr_list, help="As in -2,0,2, or START:STOP:STEP.")
@click.option("--ebn0-db", metavar="LIST", callback=snr_list, help="Eb/N0, in place of --snr-db.")
@click.option(
    "--sweep",
    multiple=True,
    metavar="KEY=LIST",
    callback=swept_setting,
    help="Vary a numeric setting instead, at one SNR, as in power_dbm=-4:4:2.",
)
@click.option("--decoders", default="gf", show_default=True, callback=names, help=f"Any of {DECODER_NAMES}.")
@click.option("--out", metavar="F.csv", help="Save here and in F.csv.json; the same command resumes.")
@click.option("--words", type=WHOLE, help="Run exactly this many words a point.")
@click.option("--target-errors", type=WHOLE, help="Otherwise, stop at this many word errors.  [default: 100]")
@click.option("--max-words", type=WHOLE, help="Or at this many words.  [default: 1000000]")
@seed_option
@click.option("--precision", type=click.Choice(["float64", "float32"]), default="float64", show_default=True)
@click.option(
    "--model-set",
    multiple=True,
    metavar="KEY=VALUE",
    callback=assignments,
    help="Change a setting for the decoders only.",
)
@click.option("--plot", metavar="FILE", help="Draw the curves: .png, .pdf or .svg.")
@click.option(
    "--plot-rate", type=click.Choice(["ber", "wer"]), default="ber", help="Bit or word errors.  [default: ber]"
)
@click.option(
    "--plot-axis", type=click.Choice(["snr", "ebn0", "setting"]), help="[default: whichever the sweep was given]"
)
@click.option("--scheduler", metavar="ADDRESS", help="Run on this Dask cluster.")
@click.option("--threads", type=WHOLE, help="Words are decoded on this many threads.  [default: one a core]")
@click.option("--batch-size", type=WHOLE, help="Words a task. It never changes the counts.")
@overwrite_option
def ber(
    source: str,
    changes: dict[str, Any],
    code: str | None,
    model_set: dict[str, Any],
    sweep: dict[str, list[float]],
    plot: str | None,
    plot_rate: str,
    plot_axis: str | None,
    scheduler: str | None,
    **options: Any,
) -> None:
    """Measure error rates by Monte Carlo. SYSTEM is heat-demo, heat, nlse, link, awgn, or a TOML or Python file."""
    import pdecode
    from pdecode.montecarlo.executors import connected

    _check_plot(plot, options["out"])
    system = system_from(source, changes, code)
    has_snr = options["snr_db"] is not None
    has_ebn0 = options["ebn0_db"] is not None
    _check_levels(system, has_snr, has_ebn0)
    if plot is not None:
        plot_axis = _plot_axis(plot_axis, bool(sweep), has_snr, has_ebn0)
    if sweep:
        options["sweep"] = respelled(sweep, system)
        if model_set:
            options["model"] = respelled(model_set, system)
    elif model_set:
        options["model"] = system_from(source, changes | model_set, code)
    with connected(scheduler) as client:
        results = pdecode.ber(system, client=client, progress=True, **options)
    click.echo(results)
    if plot is not None:
        pdecode.plot_ber(results, plot, rate=plot_rate, axis=plot_axis)


@click.command()
@system_options
@click.argument("table")
@click.option("--decoder", help=f"One of {DECODER_NAMES}.  [default: the one that the table names, or gf]")
@click.option("--words", type=WHOLE, help="The words behind each of the table's points, if it does not say.")
@click.option("--max-words", type=WHOLE, help="The most words that we decode at one SNR.")
@click.option("--plot", metavar="FILE", help="Draw both curves: .png, .pdf or .svg.")
@seed_option
@json_option
def compare(
    source: str, changes: dict[str, Any], code: str | None, decoder: str | None, as_json: bool, **options: Any
) -> int:
    """Judge a table of error rates against our own sweep of SYSTEM.

    TABLE has a column of SNR or Eb/N0, a column of BER or word error rate, and the words or errors behind each point
    if they are known. The exit status is 0 if it agrees within sampling error, and 1 if it does not.
    """
    import pdecode

    _check_plot(options["plot"], options["table"])
    system = system_from(source, changes, code)
    if decoder is not None:
        decoder = decoder.strip().lower()
    comparison = pdecode.compare(system, decoder=decoder, progress=sys.stderr.isatty(), **options)
    if as_json:
        click.echo(comparison.to_json())
    else:
        click.echo(comparison)
    if not comparison.agree:
        return DISAGREEMENT
    return SUCCESS


@click.command()
@click.option("--out", required=True, metavar="DIR", help="The same command resumes from this folder.")
@click.option("--quick", is_flag=True, help="About a minute, with wide intervals.")
@click.option(
    "--published", metavar="FILE.csv", help="Overlay points read off the paper: figure, decoder, snr_db, ber."
)
@click.option(
    "--julia/--no-julia",
    default=None,
    help="Decode some words in Julia too.  [default: in a full run, if set up]",
)
@seed_option
@overwrite_option
def reproduce(out: str, **options: Any) -> int:
    """Recompute the paper's figures, and test its claims."""
    import pdecode

    julia_agrees = pdecode.reproduce(out, progress=True, **options)
    report = Path(out) / "report.md"
    if not julia_agrees:
        click.echo(f"Wrote {report}. Julia decided some words differently.", err=True)
        return DISAGREEMENT
    click.echo(f"Wrote {report}.", err=True)
    return SUCCESS
