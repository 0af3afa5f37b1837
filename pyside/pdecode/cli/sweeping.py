"""`ber`, `tune`, `plot`, `compare` and `reproduce`."""

import sys
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from pdecode.cli.messages import DISAGREEMENT, INCOMPLETE, SUCCESS
from pdecode.cli.options import (
    DECODER_NAMES,
    WHOLE,
    GivenReceiver,
    assignments,
    json_option,
    name_list,
    names,
    overwrite_option,
    receiver_list,
    respelled,
    seed_option,
    snr_list,
    swept_setting,
    system_from,
    system_options,
)

if TYPE_CHECKING:
    from pdecode.model.system import System


def _check_plot(plot: str | None, other: str | None, option: str = "--plot") -> None:
    """Before the sweep, so that no counting is wasted."""
    if plot is None:
        return
    from pdecode.files.figures import format_of

    format_of(plot)  # which refuses an ending that it cannot draw
    if other and Path(plot).resolve() == Path(other).resolve():
        raise click.UsageError(f"{option} would replace {other}; choose another name")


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


def _chosen_decoders(decoders: str | None, receivers: list[GivenReceiver], system: "System") -> list[Any]:
    from pdecode.montecarlo.receivers import Receiver
    from pdecode.montecarlo.results import Verbatim

    chosen: list[Any] = []
    if decoders is not None:
        chosen += name_list(decoders)
    elif not receivers:
        chosen.append("gf")
    for name, decoder, changes in receivers:
        changes = respelled(changes, system)
        if "name" in changes or "decoder" in changes:
            raise click.UsageError("a receiver's name and decoder come first; allowed: NAME=DECODER,KEY=VALUE")
        chosen.append(Receiver(decoder, Verbatim(name), **changes))
    return chosen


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
@click.option("--decoders", help=f"Any of {DECODER_NAMES}.  [default: gf, unless there is a --receiver]")
@click.option(
    "--receiver",
    "receivers",
    multiple=True,
    metavar="NAME=DECODER,KEY=VALUE,…",
    callback=receiver_list,
    help="A decoder with settings of its own, as in tuned=gf,gamma=0.2. It may be repeated.",
)
@click.option("--out", metavar="F.csv", help="Save here and in F.csv.json; the same command resumes.")
@click.option("--words", type=WHOLE, help="Run exactly this many words a point.")
@click.option("--target-errors", type=WHOLE, help="Otherwise, stop at this many word errors.  [default: 100]")
@click.option("--max-words", type=WHOLE, help="Or at this many words.  [default: 1000000]")
@click.option("--stop-each", is_flag=True, help="Each decoder stops at its own error target.")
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
    decoders: str | None,
    receivers: list[GivenReceiver],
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
    chosen = _chosen_decoders(decoders, receivers, system)
    with connected(scheduler) as client:
        results = pdecode.ber(system, decoders=chosen, client=client, progress=True, **options)
    click.echo(results)
    if plot is not None:
        pdecode.plot_ber(results, plot, rate=plot_rate, axis=plot_axis)


@click.command()
@system_options
@click.option("--snr-db", type=float, help="One at which words still fail now and then.")
@click.option("--decoder", default="gf", show_default=True)
@click.option("--settings", default="step_size,gamma", show_default=True, callback=names, help="Which to tune.")
@click.option("--words", type=WHOLE, help="The most words for each try.  [default: by the channel's cost]")
@seed_option
@json_option
def tune(source: str, changes: dict[str, Any], code: str | None, decoder: str, as_json: bool, **options: Any) -> None:
    """Find a decoder's best settings on SYSTEM, and measure the gain on fresh words."""
    from pdecode.montecarlo.tuning import tuning

    found = tuning(system_from(source, changes, code), decoder=decoder.strip().lower(), progress=True, **options)
    if as_json:
        click.echo(found.to_json())
    else:
        click.echo(found)


@click.command()
@click.argument("files", nargs=-1, required=True, metavar="FILE...")
@click.option("--out", required=True, metavar="FIGURE", help="It ends in .png, .pdf or .svg.")
@click.option("--width", type=float, metavar="INCHES", help="A journal's column is about 3.5.  [default: 5.6]")
@click.option("--rate", type=click.Choice(["ber", "wer"]), default="ber", help="Bit or word errors.  [default: ber]")
@click.option("--axis", type=click.Choice(["snr", "ebn0", "setting"]), help="[default: the swept setting, or snr]")
def plot(files: tuple[str, ...], out: str, **options: Any) -> None:
    """Draw the results that `ber --out` saved, from one file or several."""
    import pdecode
    from pdecode.montecarlo.saved_curves import saved_curves

    for file in files:
        _check_plot(out, file, option="--out")
    pdecode.plot_ber(saved_curves(files), out, **options)


@click.command()
@system_options
@click.argument("table")
@click.option("--decoder", help=f"One of {DECODER_NAMES}.  [default: the one that the table names, or gf]")
@click.option("--words", type=WHOLE, help="The words behind each of the table's points, if it does not say.")
@click.option("--columns", metavar="NAME,NAME", help="What the table's columns are, as in ebn0,ber. A - skips one.")
@click.option("--strict", is_flag=True, help="Exit 3 if it agrees, but is not complete.")
@click.option("--max-words", type=WHOLE, help="The most words that we decode at one SNR.")
@click.option("--plot", metavar="FILE", help="Draw both curves: .png, .pdf or .svg.")
@seed_option
@json_option
def compare(
    source: str, changes: dict[str, Any], code: str | None, decoder: str | None, as_json: bool, **options: Any
) -> int:
    """Judge a table of error rates against our own sweep of SYSTEM.

    TABLE has a column of SNR, Eb/N0 or a setting, a column of BER or word error rate, and the words or errors behind
    each point if they are known. The exit status is 0 if it agrees within sampling error, and 1 if it does not.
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
    if not comparison:
        return INCOMPLETE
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
