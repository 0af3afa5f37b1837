"""Which sweeps lie behind Figs. 4 and 5, and how long each runs."""

from typing import Any, NamedTuple


class Budget(NamedTuple):
    """A count of words or errors, for each kind of run."""

    quick: int
    full: int


class Sweep(NamedTuple):
    curves: dict[str, str]  # a decoder for each curve's name
    snr_db: range  # a quick run takes every other one
    target_errors: Budget
    max_words: Budget
    julia_snr_db: tuple[int, ...]  # where Julia decodes some of the same words
    changes: dict[str, Any] = {}  # noqa: RUF012


class BerFigure(NamedTuple):
    name: str
    preset: str
    title: str
    baseline: str  # the decoder that the paper compares Algorithm 1 with
    sweeps: list[Sweep]
    labels: dict[str, str]  # the curves that are drawn
    probe_snr_db: tuple[int, int, int]  # for the variants
    variants: dict[str, dict[str, Any]]  # changes to what we had to assume, by their labels
    conventions: list[tuple[str, str]]  # other choices where the paper is silent, as a setting and its value
    variant_words: Budget


JULIA_WORDS = Budget(quick=20, full=250)

FIG4 = BerFigure(
    name="fig4",
    preset="heat",
    title="Heat equation, BCH (31,15)",
    baseline="peak",
    sweeps=[
        Sweep(
            curves={"gf": "gf", "peak": "peak", "ls": "ls"},
            snr_db=range(-2, 11),
            target_errors=Budget(quick=1_000, full=1_000),
            max_words=Budget(quick=50_000, full=1_500_000),
            julia_snr_db=(0, 3, 6),
        ),
        Sweep(
            curves={"gf-no-checks": "gf"},
            snr_db=range(-2, 9),
            target_errors=Budget(quick=1_000, full=1_000),
            max_words=Budget(quick=50_000, full=500_000),
            julia_snr_db=(),
            changes={"beta": 0},
        ),
        Sweep(
            curves={"ml": "ml"},
            snr_db=range(-2, 4),
            target_errors=Budget(quick=50, full=200),
            max_words=Budget(quick=4_000, full=200_000),
            julia_snr_db=(-2, -1, 0),
        ),
        Sweep(
            curves={"mmse": "mmse"},
            snr_db=range(-2, 10),
            target_errors=Budget(quick=200, full=1_000),
            max_words=Budget(quick=20_000, full=500_000),
            julia_snr_db=(0, 3, 6),
        ),
    ],
    labels={
        "gf": "Algorithm 1",
        "peak": "peak detection",
        "ls": "least squares, no code",
        "ml": "maximum likelihood",
        "mmse": "linear receiver, no code",
    },
    probe_snr_db=(0, 3, 6),
    variants={
        "σ_s = 0.01": {"sigma_s": 0.01},
        "σ_s = 1": {"sigma_s": 1},
        "pulse spacing 0.08": {"spacing": 0.08},
        "BCH (31,16)": {"code": "bch-31-16"},
        "gradient_scale 0.5": {"gradient_scale": 0.5},
    },
    conventions=[("pulse_sample", "nearest")],
    variant_words=Budget(quick=4_000, full=50_000),
)

FIG5 = BerFigure(
    name="fig5",
    preset="nlse",
    title="Nonlinear Schrödinger equation, BCH (15,7)",
    baseline="backprop",
    sweeps=[
        Sweep(
            curves={"gf": "gf", "backprop": "backprop"},
            snr_db=range(-6, 11),
            target_errors=Budget(quick=80, full=200),
            max_words=Budget(quick=400, full=12_000),
            julia_snr_db=(2, 4, 6),
        ),
        Sweep(
            curves={"gf-10": "gf"},
            snr_db=range(-6, 12),
            target_errors=Budget(quick=40, full=200),
            max_words=Budget(quick=400, full=12_000),
            julia_snr_db=(2, 4, 6),
            changes={"iterations": 10},
        ),
        Sweep(
            curves={"ls": "ls"},
            snr_db=range(-6, 7),
            target_errors=Budget(quick=80, full=200),
            max_words=Budget(quick=1_000, full=60_000),
            julia_snr_db=(-2, 0, 2),
        ),
        Sweep(
            curves={"ml": "ml"},
            snr_db=range(-6, -2),
            target_errors=Budget(quick=50, full=200),
            max_words=Budget(quick=2_000, full=100_000),
            julia_snr_db=(-6, -5, -4),
        ),
        Sweep(
            curves={"mmse": "mmse"},
            snr_db=range(-6, 3),
            target_errors=Budget(quick=80, full=200),
            max_words=Budget(quick=2_000, full=40_000),
            julia_snr_db=(-6, -4, -2),
        ),
    ],
    labels={
        "gf": "Algorithm 1, 20 iterations",
        "backprop": "back-propagation",
        "ls": "back-propagation + least squares",
        "ml": "maximum likelihood",
        "gf-10": "Algorithm 1, 10 iterations",
        "mmse": "linear receiver, no code",
    },
    probe_snr_db=(2, 4, 6),
    variants={
        "σ_s = 1": {"sigma_s": 1},
        "pulse spacing 3": {"spacing": 3, "first_position": -21},
        "gradient_scale 1": {"gradient_scale": 1},
        "dispersion 10": {"dispersion": 10},
    },
    conventions=[
        ("splitting", "dispersion-outside"),
        ("splitting", "dispersion-first"),
        ("splitting", "kerr-first"),
        ("pulse_sample", "nearest"),
    ],
    variant_words=Budget(quick=64, full=1_500),
)

FIGURES = FIG4, FIG5
