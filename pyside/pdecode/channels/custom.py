"""A channel made from one function."""

from collections.abc import Callable
from dataclasses import dataclass

import jax

from pdecode.channels.base import Channel, with_current_fingerprint
from pdecode.errors import InputError, shown
from pdecode.numerics.shapes import Field


@dataclass(frozen=True, eq=False)
class CustomChannel(Channel):
    """A channel with no settings, on the grid first_sample + dx · (0 … samples − 1).

    Args:
        function: a differentiable JAX function from one real waveform (samples,) to one real or complex field.
        samples: the number of grid points.
        dx: the distance between them.
        first_sample: where the grid starts.
    """

    function: Callable[[jax.Array], jax.Array]

    def __post_init__(self) -> None:
        super().__post_init__()
        if not callable(self.function):
            raise InputError(f"the channel is {shown(self.function)}; allowed: a function of the waveform")
        with_current_fingerprint(self)  # which refuses a function that JAX cannot trace

    def solve(self, u0: Field) -> Field:
        return self.function(u0)
