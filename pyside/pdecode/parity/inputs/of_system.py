"""Drawing cases of any one system, ours or a user's, at its own sizes."""

from dataclasses import replace

import numpy as np

from pdecode.errors import InputError
from pdecode.model.fields import Role, keys_with
from pdecode.model.port_settings import key_of, port_settings
from pdecode.model.system import System
from pdecode.parity.inputs.arithmetic import reference_arithmetic
from pdecode.parity.inputs.case import Case
from pdecode.parity.inputs.choices import Chooser
from pdecode.parity.inputs.generation import Inputs, normals, random_word, with_small_values
from pdecode.parity.inputs.jitter import BLOWN_UP
from pdecode.parity.inputs.physical import continuous_settings

# A solver near the edge of its stability cannot take every move, so smaller ones are tried in turn.
_JITTERS = (0.2, 0.2, 0.2, 0.2, 0.1, 0.1, 0.05, 0.02, 0.01, 0.001)


def _moved_value(choose: Chooser, value: complex | np.ndarray, jitter: float) -> complex | np.ndarray:
    """An array moves as a whole, and so keeps any symmetry that its solvers rely on."""
    factor = 1 + choose.real(-jitter, jitter)
    if not isinstance(value, complex):
        return factor * value
    imaginary_factor = 1 + choose.real(-jitter, jitter)
    return complex(factor * value.real, imaginary_factor * value.imag)


def _moved(choose: Chooser, case: Case, jitter: float) -> Case:
    """With the channel's settings and the decoder's numbers each moved by up to this share."""
    settings = continuous_settings(case.system.channel)
    for name in keys_with(Role.LEAF | Role.PORT_NUMBER):
        if getattr(case.system, name) is not None:
            key = key_of(case.p, name)
            settings[key] = case.p[key]
    return case.with_settings({name: _moved_value(choose, value, jitter) for name, value in settings.items()})


def _jittered(choose: Chooser, case: Case) -> Case:
    usual_peak = max(np.abs(case.expected("propagate")).max(), np.abs(case.u0).max())
    for jitter in _JITTERS:
        try:
            moved = _moved(choose, case, jitter)
        except ValueError:  # an InputError of ours, or a channel's own refusal
            continue
        peak = np.abs(moved.expected("propagate")).max()
        if peak <= BLOWN_UP * usual_peak:
            return moved
    raise InputError("the channel refuses, or blows up at, even settings that are moved by 0.1%; leave out jitter")


def _first_state(rng: np.random.Generator, word: np.ndarray, style: int) -> np.ndarray:
    """In turn near 0, as the decoder starts; near the word, as it ends; and anywhere, in or out of the cube."""
    noise = rng.standard_normal(len(word))
    anywhere = rng.uniform(-1.2, 1.2, len(word))  # drawn for every style, since the later draws are pinned
    if style % 3 == 0:
        return 0.1 * noise
    if style % 3 == 1:
        return word * (1 + 0.05 * noise)
    return anywhere


def system_case(choose: Chooser, system: System, style: int, jitter: bool = False) -> Case:
    """A word that was sent through the system, with noise, and with the zeros or tiny values of this style."""
    rng = choose.generator()
    channel = system.channel
    word = random_word(rng, system.code)
    with reference_arithmetic():
        zero = 0j if channel.complex_input else 0
        sent = system.waveform(word) + zero
        case = Case(port_settings(system), s=word, u0=sent, y=np.zeros(0), s0=word, origin=system, is_fixed=True)
        if jitter:
            case = _jittered(choose, case)
        field = case.expected("propagate")
        if not np.isfinite(field).all():
            raise InputError("the channel's own solver gives NaN or infinity on a codeword; mend that first")
        clean = system.layout.sensor_matrix @ field

    sigma = choose.real(0.01, 0.3) * np.abs(clean).max()
    y = clean + sigma * normals(rng, len(clean), channel.complex_output)
    u0 = 0.8 * sent + 0.03 * np.abs(sent).max() * normals(rng, len(sent), channel.complex_input)
    flips = rng.choice([-1, 1], len(word), p=[0.2, 0.8])
    s = word * flips * rng.uniform(0.4, 1.3, len(word))
    s0 = _first_state(rng, word, style)
    s, u0, y, s0 = with_small_values(rng, style, Inputs(s, u0, y, s0))
    return replace(case, s=s, u0=u0, y=y, s0=s0)
