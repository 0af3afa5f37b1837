"""A user's own channel."""

from collections.abc import Callable
from dataclasses import KW_ONLY, dataclass
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np

from pdecode.channels.base import Channel, probe, signature
from pdecode.errors import InputError, real, shown
from pdecode.numerics.precision import eager_float64


@dataclass(frozen=True, eq=False)
class CustomChannel(Channel):
    """Any differentiable JAX function from one real waveform (samples,) to one field (samples,).

    The field may be real or complex. The grid is first_sample + dx · (0 … samples − 1).
    """

    function: Callable[[jax.Array], jax.Array]
    _: KW_ONLY
    samples: int
    dx: float
    first_sample: float = 0.0

    def __post_init__(self) -> None:
        self._check_grid()
        self._set(first_sample=real("first_sample", self.first_sample))
        if not callable(self.function):
            raise InputError(f"the channel is {shown(self.function)}; allowed: a function of the waveform")
        with eager_float64():
            try:
                field = np.asarray(jax.jit(lambda u: self.function(u))(jnp.asarray(probe(self.samples))))
            except (jax.errors.JAXTypeError, jax.errors.JAXIndexError) as failure:
                raise InputError("the channel's function cannot be traced; write it with jax.numpy") from failure
        if field.shape != (self.samples,):
            raise InputError(f"the channel's function returns shape {field.shape}; allowed: ({self.samples},)")
        if field.dtype not in (np.float64, np.complex128):
            raise InputError(f"the channel's function turns float64 into {field.dtype}; allowed: float64, complex128")
        self._set(_complex_output=np.iscomplexobj(field), _signature=signature(field))

    @property
    def _origin(self) -> float:
        return self.first_sample

    def _settings(self) -> dict[str, Any]:
        grid = {"samples": self.samples, "dx": self.dx, "first_sample": self.first_sample}
        return {"kind": "custom", "signature": vars(self)["_signature"], **grid}

    def _solve(self, u0: jax.Array) -> jax.Array:
        dtype = np.result_type(u0.dtype, np.complex64) if self._complex_output else u0.dtype
        return jax.vmap(self.function)(u0).astype(dtype)
