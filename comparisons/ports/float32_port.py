"""A right port that computes in float32 throughout: numpy_port.py, given narrow inputs and settings."""

import numpy as np

import numpy_port


def _narrow(value):
    array = np.asarray(value)
    return (
        array.astype({"f": np.float32, "c": np.complex64}[array.dtype.kind])[()] if array.dtype.kind in "fc" else value
    )


def _narrowed(stage):
    return lambda p, *inputs: stage({key: _narrow(value) for key, value in p.items()}, *map(_narrow, inputs))


def _narrow_dispersion(p: dict) -> np.ndarray:
    omega = _narrow(2 * np.pi * np.fft.fftfreq(len(p["grid"]))) / p["dx"]
    return np.exp(0.5j * p["dispersion"] * omega**2 * p["dt"])


numpy_port._dispersion = _narrow_dispersion  # noqa: SLF001
waveform = _narrowed(numpy_port.waveform)
propagate = _narrowed(numpy_port.propagate)
loss_gradient = _narrowed(numpy_port.loss_gradient)
potential_gradient = _narrowed(numpy_port.potential_gradient)


def trajectory(p: dict, y: np.ndarray, s0: np.ndarray) -> np.ndarray:
    # In float32 the 1e-9 would be lost, so the samples are found first.
    samples = np.floor((p["positions"] - p["grid"][0]) / p["dx"] + 1e-9).astype(int)
    step_size, scale, gamma = (_narrow(p[key]) for key in ("step_size", "gradient_scale", "gamma"))
    states = [_narrow(s0)]
    for _ in range(p["iterations"]):
        s = states[-1]
        g = scale * loss_gradient(p, waveform(p, s), y).real[samples]
        states.append(s - step_size * (g + gamma * potential_gradient(p, s)))
    return np.array(states)
