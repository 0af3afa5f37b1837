"""Our own channels, by the names that system files call them."""

from collections.abc import Callable, Mapping
from typing import Any, NamedTuple

from pdecode.channels.awgn import Awgn
from pdecode.channels.heat import Heat
from pdecode.channels.link import Link, checked_samples_per_symbol
from pdecode.channels.nlse import Nlse


class Kind(NamedTuple):
    """A class of channel, and how its grid follows the length of the code."""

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
    samples_per_symbol = checked_samples_per_symbol(settings.get("samples_per_symbol"))
    return {"samples": pulses * samples_per_symbol, "first_position": 0, "spacing": 1}


def _quick_fft_length(samples: int) -> int:
    """The least length from `samples` on that is 1, 3 or 5 times a power of two."""
    lengths = []
    for length in (1, 3, 5):
        while length < samples:
            length *= 2
        lengths.append(length)
    return min(lengths)


KINDS = {
    "heat": Kind(Heat),
    "nlse": Kind(Nlse, round_up=_quick_fft_length),
    "link": Kind(Link, geometry=_one_block),
    "awgn": Kind(Awgn, geometry=_one_sample_a_symbol),
}


def kind_of(channel: Any) -> str | None:
    """None for a user's channel, even if it extends one of ours."""
    for name, kind in KINDS.items():
        if type(channel) is kind.channel:
            return name
    return None
