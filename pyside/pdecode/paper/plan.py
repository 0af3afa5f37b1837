"""Which sweeps lie behind Figs. 4 and 5, and how long each runs."""

from typing import Any, NamedTuple


class Sweep(NamedTuple):
    curves: dict[str, str]  # a decoder for each curve's name
    snr_db: range  # a quick run takes every other one
    target_errors: tuple[int, int]  # quick, full
    max_words: tuple[int, int]
    julia_snr_db: tuple[int, ...]  # where Julia decodes some of the same words
    changes: dict[str, Any] = {}  # noqa: RUF012


class BerFigure(NamedTuple):
    name: str
    preset: str
    title: str
    baseline: str
    sweeps: list[Sweep]
    labels: dict[str, str]  # the curves that are drawn
    probe_snr_db: tuple[int, int, int]  # for the variants
    variants: dict[str, dict[str, Any]]
    conventions: list[dict[str, str]]  # other choices where the paper is silent, one setting each
    variant_words: tuple[int, int]  # quick, full


JULIA_WORDS = 20, 250  # quick, full

FIG4 = BerFigure(
    "fig4",
    "heat",
    "Heat equation, BCH (31,15)",
    "peak",
    [
        Sweep({"gf": "gf", "peak": "peak", "ls": "ls"}, range(-2, 11), (1_000, 1_000), (50_000, 1_500_000), (0, 3, 6)),
        Sweep({"gf-no-checks": "gf"}, range(-2, 9), (1_000, 1_000), (50_000, 500_000), (), {"beta": 0}),
        Sweep({"ml": "ml"}, range(-2, 4), (50, 200), (4_000, 200_000), (-2, -1, 0)),
        Sweep({"mmse": "mmse"}, range(-2, 10), (200, 1_000), (20_000, 500_000), (0, 3, 6)),
    ],
    {
        "gf": "Algorithm 1",
        "peak": "peak detection",
        "ls": "least squares, no code",
        "ml": "maximum likelihood",
        "mmse": "linear receiver, no code",
    },
    (0, 3, 6),
    {
        "σ_s = 0.01": {"sigma_s": 0.01},
        "σ_s = 1": {"sigma_s": 1},
        "pulse spacing 0.08": {"spacing": 0.08},
        "BCH (31,16)": {"code": "bch-31-16"},
        "gradient_scale 0.5": {"gradient_scale": 0.5},
    },
    [{"pulse_sample": "nearest"}],
    (4_000, 50_000),
)

FIG5 = BerFigure(
    "fig5",
    "nlse",
    "Nonlinear Schrödinger equation, BCH (15,7)",
    "backprop",
    [
        Sweep({"gf": "gf", "backprop": "backprop"}, range(-6, 11), (80, 200), (400, 12_000), (2, 4, 6)),
        Sweep({"gf-10": "gf"}, range(-6, 12), (40, 200), (400, 12_000), (2, 4, 6), {"iterations": 10}),
        Sweep({"ls": "ls"}, range(-6, 7), (80, 200), (1_000, 60_000), (-2, 0, 2)),
        Sweep({"ml": "ml"}, range(-6, -2), (50, 200), (2_000, 100_000), (-6, -5, -4)),
        Sweep({"mmse": "mmse"}, range(-6, 3), (80, 200), (2_000, 40_000), (-6, -4, -2)),
    ],
    {
        "gf": "Algorithm 1, 20 iterations",
        "backprop": "back-propagation",
        "ls": "back-propagation + least squares",
        "ml": "maximum likelihood",
        "gf-10": "Algorithm 1, 10 iterations",
        "mmse": "linear receiver, no code",
    },
    (2, 4, 6),
    {
        "σ_s = 1": {"sigma_s": 1},
        "pulse spacing 3": {"spacing": 3, "first_position": -21},
        "gradient_scale 1": {"gradient_scale": 1},
        "dispersion 10": {"dispersion": 10},
    },
    [
        {"splitting": "dispersion-outside"},
        {"splitting": "dispersion-first"},
        {"splitting": "kerr-first"},
        {"pulse_sample": "nearest"},
    ],
    (64, 1_500),
)

FIGURES = FIG4, FIG5
