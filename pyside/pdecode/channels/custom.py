"""A channel made from one function."""

import uuid
from collections.abc import Callable
from dataclasses import dataclass

import jax

from pdecode.channels.base import Channel
from pdecode.errors import InputError, shown
from pdecode.numerics.shapes import Field
from pdecode.numerics.trees import assign


@dataclass(frozen=True, eq=False)
class CustomChannel(Channel):
    """Any differentiable JAX function from one real waveform (samples,) to one field (samples,).

    The field may be real or complex. The grid is first_sample + dx · (0 … samples − 1).
    """

    function: Callable[[jax.Array], jax.Array]

    def __post_init__(self) -> None:
        super().__post_init__()
        if not callable(self.function):
            raise InputError(f"the channel is {shown(self.function)}; allowed: a function of the waveform")
        # The function may read variables that have changed since an earlier channel compiled it.
        assign(self, {"token": uuid.uuid4()})
        self.complex_output  # noqa: B018 (this checks the function)

    def solve(self, u0: Field) -> Field:
        return self.function(u0)
