"""Whether a swept setting has any effect. If it has none, the curve is flat for no physical reason."""

from collections.abc import Mapping

import numpy as np

from pdecode.channels.base import settings_of
from pdecode.decoders.catalogue import DECODER_SETTINGS, settings_read_by
from pdecode.errors import in_a_row
from pdecode.montecarlo.axis import Axis, Level
from pdecode.montecarlo.receivers import Receiver
from pdecode.montecarlo.source import draw_block
from pdecode.numerics.precision import eager_float64

_ROUNDING = 1e-12  # of the largest reading


def lack_of_effect(axis: Axis, receivers: list[Receiver], seed: int) -> str | None:
    """The warning's text, or None if the setting does have an effect."""
    setting = axis.setting
    if setting is None or len(axis.levels) == 1:
        return None
    is_a_decoders = setting in DECODER_SETTINGS and setting not in settings_of(axis.system.channel)
    if is_a_decoders:
        if any(_follows(axis, setting, receiver) for receiver in receivers):
            return None
        names = in_a_row(receiver.name for receiver in receivers)
        return f"{setting} has no effect on {names} here, so every point of this sweep is the same"
    if _changes_the_readings(axis, seed):
        return None
    return f"{setting} has no effect on this system's readings, so every point of this sweep is the same"


def _follows(axis: Axis, setting: str, receiver: Receiver) -> bool:
    is_fixed_by_the_model = isinstance(axis.model, Mapping) and setting in axis.model and setting != "sigma_s"
    if is_fixed_by_the_model or setting in receiver.changes:
        return False
    return setting in settings_read_by(receiver.decoder, axis.system.channel)


def _changes_the_readings(axis: Axis, seed: int) -> bool:
    def readings(level: Level) -> np.ndarray:
        with eager_float64():
            return np.asarray(draw_block(axis.system_at(level.value), level.snr_db, seed, 0).y)

    first, *others = axis.levels
    wanted = readings(first)
    tolerance = _ROUNDING * np.abs(wanted).max()
    for level in reversed(others):  # the last is the likeliest to differ
        y = readings(level)
        if y.shape != wanted.shape or not np.allclose(y, wanted, rtol=0, atol=tolerance):
            return True
    return False
