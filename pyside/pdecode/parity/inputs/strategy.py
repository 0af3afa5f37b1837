"""Cases as a Hypothesis strategy."""

from collections.abc import Collection
from typing import TYPE_CHECKING

from pdecode.errors import whole
from pdecode.parity.inputs.case import Case
from pdecode.parity.inputs.generation import STYLES, Chooser, checked_scope, draw_case
from pdecode.parity.inputs.shapes import POOL, shape_at

if TYPE_CHECKING:
    from hypothesis.strategies import SearchStrategy


def hypothesis_seed() -> int:
    """The number given to pytest's --hypothesis-seed, or 0."""
    from hypothesis import core

    forced = getattr(core, "global_force_seed", None)
    return forced % 2**63 if isinstance(forced, int) else 0


def cases(kind: str | None = None, extras: Collection[str] = (), *, seed: int | None = None) -> "SearchStrategy[Case]":
    """A Hypothesis strategy for cases of one kind or of both. Each extra is in some of them.

    The extras are "ends", "sensors", "laplacian" and "unstable". `seed` chooses the few shapes that the cases
    have, and Hypothesis draws everything else. Without it, pytest's --hypothesis-seed chooses them.
    """
    from hypothesis import strategies as st

    kinds = checked_scope(kind, extras)
    pool_seed = hypothesis_seed() if seed is None else whole("seed", seed, 0, 2**63 - 1)

    @st.composite
    def strategy(draw: st.DrawFn) -> Case:
        choose = Chooser(lambda low, high: draw(st.integers(low, high)), lambda low, high: draw(st.floats(low, high)))
        chosen = choose.pick(kinds)
        pool = sorted((shape_at(pool_seed, chosen, place, extras) for place in range(POOL)), key=lambda s: s.samples)
        return draw_case(choose, chosen, choose.pick(pool), choose.integer(0, STYLES - 1))

    return strategy()
