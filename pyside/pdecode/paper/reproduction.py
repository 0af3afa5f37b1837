"""One call from the presets to the figures and the report."""

from pathlib import Path

from pdecode.errors import InputError
from pdecode.files.access import PathLike, write_text
from pdecode.files.figures import save_figure
from pdecode.julia import bridge
from pdecode.paper import claims, figures
from pdecode.paper.counts import counts_table
from pdecode.paper.demo import demo
from pdecode.paper.kerr import turn_by_the_noise
from pdecode.paper.measuring import measure
from pdecode.paper.plan import FIGURES
from pdecode.paper.published import judged, load_published
from pdecode.paper.report import report
from pdecode.versions import versions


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
    points = [] if published is None else load_published(published)
    if not overwrite and not (folder / "sweeps").is_dir():
        for name in ("report.md", "fig[1345].p[nd][gf]", "fig[45].csv", "assumptions.csv", "assumptions.p[nd][gf]"):
            for path in folder.glob(name):
                raise InputError(
                    f"{path} exists and is not from an earlier run; choose another --out, or pass --overwrite"
                )
    julia = not quick and not bridge.missing() if julia is None else julia
    used = versions() | (bridge.versions() if julia else {})
    heat, fibre = measured = [
        measure(plan, folder / "sweeps", quick, julia, seed, progress, overwrite) for plan in FIGURES
    ]
    shown = demo(seed)
    drawn = {
        "fig1": figures.fig1(shown),
        "fig3": figures.fig3(shown),
        "assumptions": figures.assumptions(measured),
    }
    for one in measured:
        drawn[one.figure.name] = figures.ber_figure(one, points)
        write_text(folder / f"{one.figure.name}.csv", counts_table(one.counted))
    write_text(
        folder / "assumptions.csv", counts_table(heat.variants + heat.conventions + fibre.variants + fibre.conventions)
    )
    for name, figure in drawn.items():
        for suffix in ("png", "pdf"):
            save_figure(figure, folder / f"{name}.{suffix}")
    tested = claims.about_the_demo(shown) + claims.about_fig4(heat.curves) + claims.about_fig5(fibre.curves, seed)
    command = f"pdecode reproduce{' --quick' * quick}{' --julia' * julia} --seed {seed}"
    turns = [turn_by_the_noise(snr_db, seed) for snr_db in (-6, -5, -2, 0, 4)]
    comparisons = judged(points, quick, seed, progress)
    write_text(folder / "report.md", report(command, used, tested, measured, turns, comparisons))
    return not any(entry.differing for one in measured for entry in one.julia)
