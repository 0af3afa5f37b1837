"""A decoder with a name and settings of its own, and what it then believes of a system."""

from collections.abc import Iterable
from numbers import Real
from typing import Any, NamedTuple

import numpy as np

from pdecode import limits
from pdecode.decoders.catalogue import DECODERS
from pdecode.decoders.decoding import check_decoder
from pdecode.decoders.function import DecoderFunction, name_of
from pdecode.errors import InputError, shown
from pdecode.model.channel_check import check_channel
from pdecode.model.system import System
from pdecode.montecarlo.source import Block

_FORMULA_SIGNS = "=+-@"  # with which a spreadsheet's formula starts
_TAKEN_NAMES = DECODERS.keys() - {"trellis"}  # users had functions of that name before we had the decoder


class Receiver:
    """A decoder with settings of its own. It goes wherever `ber` takes a decoder.

    The settings change only what the receiver believes. It gets the same words and noise as every other decoder.

    Args:
        decoder: the name of one of ours, or a function f(system, y, s0, sigma).
        name: what the results and the plot call it. By default it is the decoder's name, with the changes.
        **changes: keys of `System.replace`, such as `step_size`, or `samples` and `dx` for a coarser model.

    Example:
        >>> system = pdecode.load_system("heat-demo")
        >>> results = pdecode.ber(system, 0, ["gf", pdecode.Receiver("gf", "idle", iterations=0)], words=100)
        >>> results.curve("gf")[0].ber < results.curve("idle")[0].ber
        True
    """

    def __init__(self, decoder: str | DecoderFunction, name: str | None = None, **changes: Any) -> None:
        check_decoder(decoder)
        if "sensors" in changes:
            raise InputError("a receiver reads the system's own sensors; allowed: any setting but sensors")
        self.decoder = decoder
        self.changes = changes
        if name is None:
            self.name = _default_name(decoder, changes)
        else:
            self.name = _checked_name(name, decoder)

    def __repr__(self) -> str:
        changes = "".join(f", {key}={shown(value)}" for key, value in self.changes.items())
        return f"Receiver({name_of(self.decoder)!r}, {self.name!r}{changes})"


def _default_name(decoder: str | DecoderFunction, changes: dict[str, Any]) -> str:
    parts = []
    for key, value in changes.items():
        if isinstance(value, Real):
            parts.append(f"{key}={float(value):g}")
        elif isinstance(value, str) and value.isprintable():
            parts.append(f"{key}={value}")
        else:
            parts.append(f"own {key}")
    if not parts:
        return name_of(decoder)
    return f"{name_of(decoder)} ({', '.join(parts)})"


def _checked_name(name: Any, decoder: str | DecoderFunction) -> str:
    is_one_line = isinstance(name, str) and name.isprintable() and name == name.strip()
    if not (is_one_line and 0 < len(name) <= limits.NAME_LENGTH):
        raise InputError(
            f"a receiver's name is {shown(name)}; "
            f"allowed: one line of 1 to {limits.NAME_LENGTH} characters, with no space at its ends"
        )
    if name[0] in _FORMULA_SIGNS:
        raise InputError(f"a spreadsheet would take the name {shown(name)} for a formula; start it with a letter")
    if name in DECODERS and name != decoder:
        raise InputError(f"a receiver is named {name}, as another of our decoders is; give it another name")
    return name


Choice = str | DecoderFunction | Receiver


def receivers_of(given: Choice | Iterable[Choice]) -> list[Receiver]:
    """One or several, each with a name of its own."""
    if isinstance(given, str) or not isinstance(given, Iterable):
        given = [given]
    receivers = [one if isinstance(one, Receiver) else Receiver(one) for one in given]
    names = [receiver.name for receiver in receivers]
    for receiver in receivers:
        is_function = callable(receiver.decoder)
        if is_function and receiver.name in _TAKEN_NAMES:
            raise InputError(f"a function is named {receiver.name}, as one of our decoders is; give it another name")
        if names.count(receiver.name) == 1:
            continue
        if is_function:
            raise InputError(f"two decoders are named {receiver.name}; give each function a __name__ of its own")
        if not is_plain(receiver):
            raise InputError(f"two receivers are named {receiver.name}; give each a name of its own")
    return receivers


def is_plain(receiver: Receiver) -> bool:
    """Whether it is just its decoder."""
    return not receiver.changes and receiver.name == name_of(receiver.decoder)


class Belief(NamedTuple):
    """One receiver's view of the system that the words cross."""

    receiver: Receiver
    system: System  # that it believes in
    visible: np.ndarray | None  # the readings that it gets, if not all of them
    sigma_s: float

    def inputs(self, block: Block) -> tuple[Any, np.ndarray]:
        """Its y and its s0."""
        y = block.y
        if self.visible is not None:
            y = y[:, self.visible]
        return y, block.first_states(self.sigma_s)


def beliefs_of(system: System, model: System | None, receivers: list[Receiver]) -> list[Belief]:
    """A receiver's changes are made to the model, or without one to the system."""
    if model is None:
        model = system
    shared = _at_the_true_sensors(system, model)
    beliefs = []
    for receiver in receivers:
        if receiver.changes:
            beliefs.append(_own_belief(system, model, receiver))
        else:
            beliefs.append(Belief(receiver, *shared, system.sigma_s))
    return beliefs


def _own_belief(system: System, model: System, receiver: Receiver) -> Belief:
    try:
        believed, visible = _at_the_true_sensors(system, model.replace(**receiver.changes))
    except InputError as error:
        raise InputError(f"receiver {receiver.name}: {error}") from None
    if "sigma_s" in receiver.changes:
        return Belief(receiver, believed, visible, believed.sigma_s)
    return Belief(receiver, believed, visible, system.sigma_s)


def _at_the_true_sensors(system: System, model: System) -> tuple[System, np.ndarray | None]:
    """The model with those of the system's sensors that lie on its grid, and which they are if not all."""
    if model is system:
        return system, None
    check_channel(system)  # the decoders check only the model
    if model.code.n != system.code.n or model.channel.complex_output != system.channel.complex_output:
        raise InputError("the model does not fit the system; allowed: the same n, and both real or both complex")
    sensors = system.layout.sensors.positions
    visible = model.layout.covers(sensors)
    if not visible.any():
        raise InputError("no sensor of the system lies on the model's grid")
    if not np.array_equal(model.layout.sensors.positions, sensors[visible]):
        model = model.replace(sensors=sensors[visible])
    if visible.all():
        return model, None
    return model, np.flatnonzero(visible)
