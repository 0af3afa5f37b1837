"""Our decoders, by name."""

from collections.abc import Callable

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
