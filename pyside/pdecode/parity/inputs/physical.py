"""A channel's physical settings, and the loss's gradient with respect to them."""

from collections.abc import Mapping
from functools import reduce
from typing import Any

import jax
import numpy as np

from pdecode.channels.base import GRID, Channel
from pdecode.channels.kinds import kind_of
from pdecode.model import stages
from pdecode.model.port_settings import Settings, channel_settings, flattened, with_dotted, with_sent
from pdecode.model.system import System
from pdecode.numerics.compiling import compiled
from pdecode.numerics.memo import memoized
from pdecode.parity.inputs.pdes import pde_of


def continuous_settings(channel: Channel) -> Settings:
    """Those that are real or complex, and do not place the grid, by their dotted names."""
    settings = flattened(channel_settings(channel))
    return {
        name: value
        for name, value in settings.items()
        if np.asarray(value).dtype.kind in "fc" and name.rpartition(".")[2] not in GRID
    }


def _at(tree: Any, name: str) -> Any:
    def part(whole: Any, key: str) -> Any:
        if isinstance(whole, Mapping):
            return {str(own): value for own, value in whole.items()}[key]
        return whole[int(key)] if key.isdigit() else getattr(whole, key)

    return reduce(part, name.split("."), tree)


def _reaches_solver_directly(channel: Channel, name: str, value: Any) -> bool:
    """No gradient passes through a table that the channel worked out from this setting when it was made."""
    settings = channel_settings(channel)
    try:
        # Both are made anew, since a channel that stands in a system carries more than its settings.
        pair = [with_sent(channel, with_dotted(settings, {name: value * (1 - k * 1e-6) + k * 1e-12})) for k in (1, 2)]
    except Exception:  # a user's channel may refuse in any way
        return False
    before, after = map(jax.tree.leaves, pair)
    is_compiled_in = len({jax.tree.structure(one) for one in pair}) > 1
    changed = sum(not np.array_equal(*pair) for pair in zip(before, after))
    return not is_compiled_in and 0 < changed <= len(jax.tree.leaves(_at(channel, name)))


@memoized
def _own_physical_names(channel: Channel) -> tuple[str, ...]:
    settings = continuous_settings(channel)
    return tuple(name for name, value in settings.items() if _reaches_solver_directly(channel, name, value))


def physical_names(channel: Channel) -> tuple[str, ...]:
    return pde_of(kind).physical if (kind := kind_of(channel)) else _own_physical_names(channel)


@compiled
def _slopes(channel: Channel, *rest: Any) -> Channel:
    return jax.grad(lambda own: stages.loss(own, *rest).sum(), allow_int=True)(channel)


def settings_gradient(system: System, u0: np.ndarray, y: np.ndarray) -> np.ndarray:
    """The gradients end to end. A complex setting's is ∂/∂Re + i ∂/∂Im."""
    slopes = _slopes(system.channel, system.layout.sensors, system.noise_model, u0[None], y[None])
    return np.concatenate([np.ravel(np.asarray(_at(slopes, name))) for name in physical_names(system.channel)]).conj()
