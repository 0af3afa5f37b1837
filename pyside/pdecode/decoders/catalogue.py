"""Our decoders, by name."""

from collections.abc import Callable
from typing import Any

from pdecode.channels.base import Channel, is_reversible
from pdecode.decoders.backprop import backprop
from pdecode.decoders.base import Decoder
from pdecode.decoders.bp import bp
from pdecode.decoders.flow import gf, gf_exact
from pdecode.decoders.ls import ls
from pdecode.decoders.ml import ml
from pdecode.decoders.mmse import mmse, mmse_bp
from pdecode.decoders.ordered_statistics import ordered_statistics
from pdecode.decoders.peak import peak
from pdecode.decoders.trellis import trellis
from pdecode.decoders.turbo import turbo

DECODERS: dict[str, Callable[..., Decoder]] = {
    "gf": gf,
    "gf-exact": gf_exact,
    "peak": peak,
    "backprop": backprop,
    "ls": ls,
    "ml": ml,
    "list": ordered_statistics,
    "bp": bp,
    "mmse": mmse,
    "mmse-bp": mmse_bp,
    "turbo": turbo,
    "trellis": trellis,
}
RUN_BACKWARDS = ("backprop", "ls", "bp")  # these run any nonlinear channel backwards
WITH_STATES = ("gf", "gf-exact")
REVISIONS = {"turbo": 2, "list": 2}
"""Raised whenever a decoder's seeded counts change, so that a sweep never mixes two algorithms. It is 1 if absent."""

_OF_THE_FLOW = frozenset({"step_size", "gamma", "alpha", "beta", "iterations", "sigma_s"})
_SETTINGS_READ = {
    "gf": _OF_THE_FLOW | {"gradient_scale"},
    "gf-exact": _OF_THE_FLOW,
    "backprop": {"bandwidth"},
    "ls": {"bandwidth"},
    "bp": {"bandwidth", "bp_iterations"},
    "mmse-bp": {"bp_iterations"},
    "turbo": {"bandwidth", "bp_iterations"},
    "list": {"bandwidth", "bp_iterations"},
    "trellis": {"window", "bp_iterations"},
}
DECODER_SETTINGS = frozenset().union(*_SETTINGS_READ.values())
"""The settings of a system that change no reading."""


def settings_read_by(decoder: Any, channel: Channel) -> frozenset[str]:
    """A user's function may read any of them."""
    if callable(decoder):
        return DECODER_SETTINGS
    settings = frozenset(_SETTINGS_READ.get(decoder, ()))
    if is_reversible(channel):
        return settings
    return settings - {"bandwidth"}
