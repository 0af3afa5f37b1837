"""Cases as a Hypothesis strategy."""

from collections.abc import Collection
from typing import TYPE_CHECKING

from pdecode.files.access import PathLike
from pdecode.model.system import System
from pdecode.parity.inputs.case import Case
from pdecode.parity.inputs.choices import Chooser
from pdecode.parity.inputs.generation import STYLES, draw_case
from pdecode.parity.inputs.of_system import system_case
from pdecode.parity.inputs.options import Options
from pdecode.parity.inputs.shapes import POOL, shape_at

if TYPE_CHECKING:
    from hypothesis.strategies import SearchStrategy


def hypothesis_seed() -> int:
    """The number given to pytest's --hypothesis-seed, or 0."""
    from hypothesis import core

    forced = getattr(core, "global_force_seed", None)
    if isinstance(forced, int):
        return forced % 2**63
    return 0


def _drawn(choose: Chooser, kinds: tuple[str, ...], options: Options) -> Case:
    if options.own_system is not None:
        style = choose.integer(0, STYLES - 1)
        return system_case(choose, options.own_system, style, options.jitter)
    kind = choose.pick(kinds)
    pool = [shape_at(options.seed, kind, place, options.extras, options.assume) for place in range(POOL)]
    pool.sort(key=lambda shape: shape.samples)  # Hypothesis shrinks towards the first
    shape = choose.pick(pool)
    style = choose.integer(0, STYLES - 1)
    return draw_case(choose, kind, shape, style)


def cases(
    kind: str | None = None,
    extras: Collection[str] = (),
    *,
    seed: int | None = None,
    system: System | PathLike | None = None,
    jitter: bool = False,
    assume: Collection[str] = (),
) -> "SearchStrategy[Case]":
    """A Hypothesis strategy for small cases of our PDEs, or for cases of one system.

    Args:
        kind: "heat" or "nlse", or None for both.
        extras: any of "ends", "sensors", "laplacian" and "unstable". Each is in some of the cases.
        seed: chooses the few shapes that the cases have. Without it, pytest's --hypothesis-seed does.
        system: a System, a preset's name or a file. The cases are then of that system alone.
        jitter: whether the system's real numbers are moved too, by up to a fifth.
        assume: the names of the port's conventions.

    Returns:
        A strategy for `hypothesis.given`, which draws `Case` objects.
    """
    from hypothesis import strategies as st

    if seed is None:
        seed = hypothesis_seed()
    options = Options(seed=seed, kind=kind, extras=extras, system=system, jitter=jitter, assume=assume)
    kinds = options.kinds  # which loads the system, so that a wrong one is refused here

    @st.composite
    def strategy(draw: st.DrawFn) -> Case:
        choose = Chooser(
            integer=lambda low, high: draw(st.integers(low, high)),
            real=lambda low, high: draw(st.floats(low, high)),
        )
        return _drawn(choose, kinds, options).assuming(*options.assume)

    return strategy()
