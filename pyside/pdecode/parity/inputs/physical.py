"""A channel's physical settings, and the loss's gradient with respect to them."""

from collections.abc import Mapping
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
    continuous = {}
    for name, value in flattened(channel_settings(channel)).items():
        is_real_or_complex = np.asarray(value).dtype.kind in "fc"
        places_grid = name.rpartition(".")[2] in GRID
        if is_real_or_complex and not places_grid:
            continuous[name] = value
    return continuous


def _at(tree: Any, dotted_name: str) -> Any:
    for key in dotted_name.split("."):
        if isinstance(tree, Mapping):
            by_text = {str(own): value for own, value in tree.items()}
            tree = by_text[key]
        elif key.isdigit():
            tree = tree[int(key)]
        else:
            tree = getattr(tree, key)
    return tree


def _remade(channel: Channel, settings: Settings, name: str, value: Any, nudges: int) -> Channel:
    """With one setting moved by so many small nudges, even if it is 0."""
    nudged = value * (1 - nudges * 1e-6) + nudges * 1e-12
    return with_sent(channel, with_dotted(settings, {name: nudged}))


def _reaches_solver_directly(channel: Channel, name: str, value: Any) -> bool:
    """No gradient passes through a table that the channel worked out from this setting when it was made."""
    settings = channel_settings(channel)
    try:
        # Both are made anew, since a channel that stands in a system carries more than its settings.
        first = _remade(channel, settings, name, value, nudges=1)
        second = _remade(channel, settings, name, value, nudges=2)
    except Exception:  # a user's channel may refuse in any way
        return False
    structures = {jax.tree.structure(first), jax.tree.structure(second)}
    is_compiled_in = len(structures) > 1
    if is_compiled_in:
        return False
    pairs = zip(jax.tree.leaves(first), jax.tree.leaves(second))
    changed_leaves = sum(not np.array_equal(one, other) for one, other in pairs)
    if changed_leaves == 0:
        return False
    own_leaves = jax.tree.leaves(_at(channel, name))
    return changed_leaves <= len(own_leaves)


@memoized
def _own_physical_names(channel: Channel) -> tuple[str, ...]:
    settings = continuous_settings(channel)
    return tuple(name for name, value in settings.items() if _reaches_solver_directly(channel, name, value))


def physical_names(channel: Channel) -> tuple[str, ...]:
    kind = kind_of(channel)
    if kind:
        return pde_of(kind).physical
    return _own_physical_names(channel)


@compiled
def _slopes(channel: Channel, *rest: Any) -> Channel:
    return jax.grad(lambda own: stages.loss(own, *rest).sum(), allow_int=True)(channel)


def settings_gradient(system: System, u0: np.ndarray, y: np.ndarray) -> np.ndarray:
    """The gradients end to end. A complex setting's is ∂/∂Re + i ∂/∂Im."""
    slopes = _slopes(system.channel, system.layout.sensors, system.noise_model, u0[None], y[None])
    gradients = [np.asarray(_at(slopes, name)).ravel() for name in physical_names(system.channel)]
    return np.concatenate(gradients).conj()  # JAX gives ∂/∂Re − i ∂/∂Im
