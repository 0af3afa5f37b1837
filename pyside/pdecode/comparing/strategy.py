"""Cases as a Hypothesis strategy."""

from collections.abc import Collection
from typing import TYPE_CHECKING

from pdecode.comparing.case import Case
from pdecode.comparing.generation import STYLES, Chooser, checked_scope, draw_case
from pdecode.comparing.shapes import POOL, shape_at
from pdecode.errors import whole

if TYPE_CHECKING:
    from hypothesis.strategies import SearchStrategy


def cases(kind: str | None = None, extras: Collection[str] = (), *, seed: int = 0) -> "SearchStrategy[Case]":
    """A Hypothesis strategy for cases of one kind or of both. Each extra is in some of them.

    The extras are "ends", "sensors", "laplacian" and "unstable". `seed` chooses the few shapes that the cases
    have, and Hypothesis draws everything else.
    """
    from hypothesis import strategies as st

    kinds, seed = checked_scope(kind, extras), whole("seed", seed, 0, 2**63 - 1)

    @st.composite
    def strategy(draw: st.DrawFn) -> Case:
        choose = Chooser(lambda low, high: draw(st.integers(low, high)), lambda low, high: draw(st.floats(low, high)))
        chosen = choose.pick(kinds)
        pool = sorted((shape_at(seed, chosen, place, extras) for place in range(POOL)), key=lambda s: s.samples)
        return draw_case(choose, chosen, choose.pick(pool), choose.integer(0, STYLES - 1))

    return strategy()
