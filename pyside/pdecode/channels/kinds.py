"""Our own channels, by the names that system files call them."""

from collections.abc import Callable, Mapping
from typing import Any, NamedTuple

from pdecode.channels.awgn import Awgn
from pdecode.channels.heat import Heat
from pdecode.channels.link import Link
from pdecode.channels.nlse import Nlse
from pdecode.errors import whole


class Kind(NamedTuple):
    channel: Any
    # From the number of pulses and the given settings, those that follow from them.
    geometry: Callable[[int, Mapping[str, Any]], dict[str, Any]] = lambda pulses, settings: {}
    # From the samples that a longer code needs, the number that the grid grows to.
    round_up: Callable[[int], int] = lambda samples: samples


def _one_sample_a_symbol(pulses: int, settings: Mapping[str, Any]) -> dict[str, Any]:
    """A pulse this narrow is exactly 1 on its sample and exactly 0 on the others."""
    return {"samples": max(2, pulses), "dx": 1, "first_position": 0, "spacing": 1, "pulse_width": 0.01}


def _one_block(pulses: int, settings: Mapping[str, Any]) -> dict[str, Any]:
    """The pulses fill a periodic block, whose unit is the symbol period."""
    each = whole("samples_per_symbol", settings.get("samples_per_symbol"), 1, 1024)
    return {"samples": pulses * each, "first_position": 0, "spacing": 1}


def _quick_fft_length(samples: int) -> int:
    return min(odd << max(0, (samples - 1) // odd).bit_length() for odd in (1, 3, 5))


KINDS = {
    "heat": Kind(Heat),
    "nlse": Kind(Nlse, round_up=_quick_fft_length),
    "link": Kind(Link, _one_block),
    "awgn": Kind(Awgn, _one_sample_a_symbol),
}


def kind_of(channel: Any) -> str | None:
    """None for a user's channel, even if it extends one of ours."""
    return next((name for name, kind in KINDS.items() if type(channel) is kind.channel), None)
