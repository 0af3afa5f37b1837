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
from pdecode.parity.inputs.generation import normals, random_word, textured
from pdecode.parity.inputs.physical import continuous_settings

# A solver near the edge of its stability cannot take every move, so smaller ones are tried in turn.
_JITTERS = (0.2, 0.2, 0.2, 0.2, 0.1, 0.1, 0.05, 0.02, 0.01, 0.001)
_BLOWN_UP = 10


def _moved(choose: Chooser, case: Case, jitter: float) -> Case:
    """An array moves as a whole, and so keeps any symmetry that its solvers rely on."""

    def moved(value: complex | np.ndarray) -> complex | np.ndarray:
        factor = 1 + choose.real(-jitter, jitter)
        if not isinstance(value, complex):
            return factor * value
        return complex(factor * value.real, (1 + choose.real(-jitter, jitter)) * value.imag)

    names = [name for name in keys_with(Role.LEAF | Role.PORT_NUMBER) if getattr(case.system, name) is not None]
    decoders = {key: case.p[key] for key in (key_of(case.p, name) for name in names)}
    settings = continuous_settings(case.system.channel) | decoders
    return case.with_settings({name: moved(value) for name, value in settings.items()})


def _jittered(choose: Chooser, case: Case) -> Case:
    largest = _BLOWN_UP * max(np.abs(case.expected("propagate")).max(), np.abs(case.u0).max())
    for jitter in _JITTERS:
        try:
            moved = _moved(choose, case, jitter)
        except ValueError:  # an InputError of ours, or a channel's own refusal
            continue
        if np.abs(moved.expected("propagate")).max() <= largest:
            return moved
    raise InputError("the channel refuses, or blows up at, even settings that are moved by 0.1%; leave out jitter")


def _first_state(rng: np.random.Generator, word: np.ndarray, style: int) -> np.ndarray:
    """In turn near 0, as the decoder starts; near the word, as it ends; and anywhere, in or out of the cube."""
    noise = rng.standard_normal(len(word))
    return (0.1 * noise, word * (1 + 0.05 * noise), rng.uniform(-1.2, 1.2, len(word)))[style % 3]


def system_case(choose: Chooser, system: System, style: int, jitter: bool = False) -> Case:
    """A word that was sent through the system, with noise, and with the zeros or tiny values of this style."""
    rng, channel = choose.generator(), system.channel
    word = random_word(rng, system.code)
    with reference_arithmetic():
        sent = system.waveform(word) + (0j if channel.complex_input else 0)
        case = Case(port_settings(system), word, sent, np.zeros(0), word, system, is_fixed=True)
        case = _jittered(choose, case) if jitter else case
        if not np.isfinite(field := case.expected("propagate")).all():
            raise InputError("the channel's own solver gives NaN or infinity on a codeword; mend that first")
        clean = system.layout.sensor_matrix @ field
    y = clean + choose.real(0.01, 0.3) * np.abs(clean).max() * normals(rng, len(clean), channel.complex_output)
    u0 = 0.8 * sent + 0.03 * np.abs(sent).max() * normals(rng, len(sent), channel.complex_input)
    s = word * rng.choice([-1, 1], len(word), p=[0.2, 0.8]) * rng.uniform(0.4, 1.3, len(word))
    s, u0, y, s0 = textured(rng, style, s, u0, y, _first_state(rng, word, style))
    return replace(case, s=s, u0=u0, y=y, s0=s0)
