"""`ber` and `reproduce`."""

from contextlib import nullcontext
from pathlib import Path
from typing import Any

import click

from pdecode.cli.options import (
    DECODER_NAMES,
    WHOLE,
    assignments,
    names,
    overwrite_option,
    seed_option,
    snr_list,
    system_from,
    system_options,
)


def _levels(context: click.Context, option: click.Parameter, text: str | None) -> list[float] | None:
    return None if text is None else snr_list(context, option, text)


@click.command()
@system_options
@click.option("--snr-db", metavar="LIST", callback=_levels, help="As in -2,0,2, or START:STOP:STEP.")
@click.option("--ebn0-db", metavar="LIST", callback=_levels, help="Eb/N0, in place of --snr-db.")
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
@click.option("--plot-axis", type=click.Choice(["snr", "ebn0"]), help="[default: whichever the sweep was given]")
@click.option("--scheduler", metavar="ADDRESS", help="Run on this Dask cluster.")
@click.option("--threads", type=WHOLE, help="Words are decoded on this many threads.  [default: one a core]")
@click.option("--batch-size", type=WHOLE, help="Words a task. It never changes the counts.")
@overwrite_option
def ber(
    source: str,
    changes: dict[str, Any],
    code: str | None,
    model_set: dict[str, Any],
    plot: str | None,
    plot_rate: str,
    plot_axis: str | None,
    scheduler: str | None,
    **options: Any,
) -> None:
    """Measure error rates by Monte Carlo. SYSTEM is heat-demo, heat, nlse, awgn or a TOML file."""
    import pdecode
    from pdecode.montecarlo.executors import connected

    if (options["snr_db"] is None) == (options["ebn0_db"] is None):
        raise click.UsageError("give the noise's levels once: either --snr-db or --ebn0-db")
    if plot is not None:
        from pdecode.files.figures import format_of

        format_of(plot)
        if options["out"] and Path(plot).resolve() == Path(options["out"]).resolve():
            raise click.UsageError("--plot would replace --out; choose another name")
    system = system_from(source, changes, code)
    model = system_from(source, changes | model_set, code) if model_set else None
    with nullcontext() if scheduler is None else connected(scheduler) as client:
        results = pdecode.ber(system, model=model, client=client, progress=True, **options)
    click.echo(results)
    if plot is not None:
        axis = plot_axis or ("ebn0" if options["ebn0_db"] else "snr")
        pdecode.plot_ber(results, plot, rate=plot_rate, axis=axis)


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

    agree = pdecode.reproduce(out, progress=True, **options)
    click.echo(
        f"Wrote {Path(out) / 'report.md'}." + ("" if agree else " Julia decided some words differently."),
        err=True,
    )
    return 0 if agree else 1
