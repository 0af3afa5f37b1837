"""One call from the presets to the figures and the report."""

from collections.abc import Sequence
from pathlib import Path

from pdecode.errors import InputError
from pdecode.files.access import PathLike, write_text
from pdecode.files.figures import save_figure
from pdecode.julia import bridge
from pdecode.paper import claims, figures
from pdecode.paper.counts import counts_table
from pdecode.paper.demo import Demo, run_demo
from pdecode.paper.kerr import turn_by_the_noise
from pdecode.paper.measuring import Measured, Run, measure
from pdecode.paper.plan import FIGURES
from pdecode.paper.published import Published, compare_published, load_published
from pdecode.paper.report import report
from pdecode.versions import versions

_OUTPUT_PATTERNS = ("report.md", "fig[1345].p[nd][gf]", "fig[45].csv", "assumptions.csv", "assumptions.p[nd][gf]")
_TURN_SNRS_DB = (-6, -5, -2, 0, 4)


def reproduce(
    out: PathLike,
    *,
    quick: bool = False,
    julia: bool | None = None,
    published: PathLike | None = None,
    seed: int = 0,
    overwrite: bool = False,
    progress: bool = False,
) -> bool:
    """Recompute the paper's Figs. 1, 3, 4 and 5, and test its claims. The same call resumes an interrupted run.

    Args:
        out: the folder for the figures, their counts and report.md.
        quick: take about a minute, and give wide intervals.
        julia: whether live Julia decodes some of the same words. By default it does in a full run, if it is set up.
        published: a CSV file of points read off the paper, which are drawn and judged as `compare` judges a table.
        seed: fixes everything that is random.
        overwrite: discard what the folder holds, instead of resuming it.
        progress: show progress on standard error.

    Returns:
        False if Julia ran and decided a word differently, and otherwise True.
    """
    folder = Path(out)
    sweeps_folder = folder / "sweeps"
    points = []
    if published is not None:
        points = load_published(published)
    if not overwrite and not sweeps_folder.is_dir():
        _check_nothing_is_replaced(folder)
    if julia is None:
        julia = not quick and not bridge.missing()
    software = versions()
    if julia:
        software |= bridge.versions()

    run = Run(sweeps_folder, quick=quick, julia=julia, seed=seed, overwrite=overwrite, progress=progress)
    measurements = [measure(plan, run) for plan in FIGURES]
    demo = run_demo(seed)
    _write_counts(folder, measurements)
    _write_figures(folder, demo, measurements, points)

    heat, fibre = measurements
    tested = [*claims.about_the_demo(demo), *claims.about_fig4(heat.curves), *claims.about_fig5(fibre.curves, seed)]
    turns = [turn_by_the_noise(snr_db, seed) for snr_db in _TURN_SNRS_DB]
    comparisons = compare_published(points, run)
    write_text(folder / "report.md", report(_command(run), software, tested, measurements, turns, comparisons))
    return heat.julia_agrees and fibre.julia_agrees


def _check_nothing_is_replaced(folder: Path) -> None:
    for pattern in _OUTPUT_PATTERNS:
        path = next(folder.glob(pattern), None)
        if path is not None:
            raise InputError(f"{path} exists and is not from an earlier run; choose another --out, or pass --overwrite")


def _write_counts(folder: Path, measurements: Sequence[Measured]) -> None:
    assumed = []
    for measured in measurements:
        write_text(folder / f"{measured.figure.name}.csv", counts_table(measured.counted))
        assumed += measured.variants + measured.conventions
    write_text(folder / "assumptions.csv", counts_table(assumed))


def _write_figures(folder: Path, demo: Demo, measurements: Sequence[Measured], points: Sequence[Published]) -> None:
    drawn = {
        "fig1": figures.fig1(demo),
        "fig3": figures.fig3(demo),
        "assumptions": figures.assumptions(measurements),
    }
    for measured in measurements:
        drawn[measured.figure.name] = figures.ber_figure(measured, points)
    for name, figure in drawn.items():
        save_figure(figure, folder / f"{name}.png")
        save_figure(figure, folder / f"{name}.pdf")


def _command(run: Run) -> str:
    words = ["pdecode reproduce"]
    if run.quick:
        words.append("--quick")
    if run.julia:
        words.append("--julia")
    words.append(f"--seed {run.seed}")
    return " ".join(words)
