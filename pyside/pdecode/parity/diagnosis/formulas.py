"""The five stages in NumPy, so that a question of any shape compiles nothing.

The tests hold these to JAX's and Julia's outputs. They serve probes, shrinking, and the step-by-step comparison of
a port's unstable trajectory. The expected outputs of the cases that are checked do not come from them.
"""

from collections.abc import Callable, Iterator
from typing import Any, ClassVar, Self

import numpy as np

from pdecode.julia.settings import CUSTOM, Settings
from pdecode.model.layout import SLACK
from pdecode.parity.inputs.case import Case
from pdecode.parity.inputs.stages import STAGES


def has_plain_pulses(p: Settings) -> bool:
    """Whether they are real Gaussians, whose width no field of a user's channel has displaced."""
    return not p.keys() & {"pulse", "modulation", "system_pulse_width"}


def pulses(p: Settings) -> np.ndarray:
    """samples × n"""
    return np.exp(-((p["grid"][:, None] - p["positions"]) ** 2) / (2 * p["pulse_width"] ** 2))


def cells(p: Settings) -> np.ndarray:
    """Where the pulses lie, counted in cells from the first sample."""
    return (p["positions"] - p["grid"][0]) / p["dx"]


def _samples_below(p: Settings, places: np.ndarray) -> np.ndarray:
    return np.maximum(np.searchsorted(p["grid"], places + SLACK * p["dx"], "right") - 1, 0)


def pulse_samples(p: Settings) -> np.ndarray:
    return _samples_below(p, p["positions"] + (p["dx"] / 2 if p.get("pulse_sample") == "nearest" else 0))


def residual_slope(p: Settings, field: np.ndarray, y: np.ndarray) -> np.ndarray:
    """The loss's gradient with respect to the last field, in the convention that is assumed for z."""
    if "sensors" in p:
        hats = np.maximum(1 - np.abs(p["sensors"][:, None] - p["grid"]) / p["dx"], 0)
        hats = np.where(np.abs(hats - hats.round()) < SLACK, hats.round(), hats)
        return residual_slope({key: p[key] for key in p if key != "sensors"}, hats @ field, y) @ hats
    r, share = field - y, 0.5 if p.get("derivative") == "wirtinger" else 1
    if p.get("noise") == "laplacian":
        return share * (np.sign(r.real) + (1j * np.sign(r.imag) if np.iscomplexobj(r) else 0))
    return share * (np.nan if p.get("noise") == CUSTOM else 2) * r


def parity_terms(H: np.ndarray, s: np.ndarray) -> np.ndarray:
    """checks × n: each check's share of h, at β = 1."""
    factors = np.pad(np.where(H, s, 1), ((0, 0), (1, 1)), constant_values=1)
    before, after = factors.cumprod(1), factors[:, ::-1].cumprod(1)[:, ::-1]
    return 2 * (before[:, -1:] - 1) * before[:, :-2] * after[:, 2:] * H


class FormulaCase(Case):
    """A case whose outputs come from these formulas, so it may have settings that a System would refuse.

    Each file in pdes/ has a subclass, which adds the solver.
    """

    terms: ClassVar[tuple[str, ...]]  # the coefficients of the PDE

    @property
    def is_linear(self) -> bool:
        return True

    def propagate(self, u: np.ndarray) -> np.ndarray:
        raise NotImplementedError

    def pulled_back(self, field: np.ndarray, z: np.ndarray) -> np.ndarray:
        """The adjoint: from the last field and the gradient z at it, the gradient at the first field."""
        raise NotImplementedError

    def ways_back(self, z: np.ndarray, solve: Callable[[Self], np.ndarray]) -> Iterator[np.ndarray]:
        """What a right adjoint makes of z if it stores the fields of the wrong solver `solve`."""
        yield from ()

    def transposed(self) -> Self:
        """The case whose solver is this one's adjoint, if the medium is linear."""
        raise NotImplementedError

    def regimes(self) -> dict[str, Self]:
        """The case with each piece of the medium alone, a linear one first, under what a wrong adjoint there means."""
        raise NotImplementedError

    def without_ends(self) -> Self:
        return self.varied(left_end=None, right_end=None)

    def idle(self) -> Self:
        """One step through a medium that does nothing, even for a port that ignores dt or a coefficient."""
        return self.without_ends().varied(**dict.fromkeys(self.terms, 0.0), dt=self.p["dt"] * 1e-18, steps=1)

    def waveform(self, s: np.ndarray) -> np.ndarray:
        return pulses(self.p) @ s

    def loss_gradient(self, u0: np.ndarray, y: np.ndarray) -> np.ndarray:
        field = self.propagate(u0)
        return self.pulled_back(field, residual_slope(self.p, field, y))

    def potential_gradient(self, s: np.ndarray) -> np.ndarray:
        return 4 * self.p["alpha"] * (s**2 - 1) * s + self.p["beta"] * parity_terms(self.p["H"], s).sum(0)

    def trajectory(self, y: np.ndarray, s0: np.ndarray, read: Callable[..., np.ndarray] | None = None) -> np.ndarray:
        """`read(p, z)` takes Re z to the symbols. By default it picks each pulse's sample."""
        p, samples, matrix = self.p, pulse_samples(self.p), pulses(self.p)
        states = np.vstack([s0, np.full((p["iterations"], len(s0)), np.nan)])
        for k, s in enumerate(states[:-1]):
            if not np.isfinite(s).all():
                break
            z = self.loss_gradient(matrix @ s, y).real
            g = p["gradient_scale"] * (read(p, z) if read else z[samples])
            states[k + 1] = s - p["step_size"] * (g + p["gamma"] * self.potential_gradient(s))
        return states

    def computed(self, stage: str, *inputs: np.ndarray, **changes: Any) -> np.ndarray:
        if not has_formula(self, stage):
            return super().computed(stage, *inputs, **changes)
        with np.errstate(all="ignore"):
            return getattr(self.varied(**changes), stage)(*inputs)


def has_formula(case: Case, stage: str) -> bool:
    """Whether these formulas cover a stage of this case. They know Gaussian pulses, and no schedule or user's noise."""
    p = case.p
    pulses_fit, noise_fits = has_plain_pulses(p), p.get("noise") != CUSTOM
    is_constant = not any(np.ndim(p[key]) for key in ("step_size", "gamma"))
    needs = {
        "waveform": pulses_fit,
        "loss_gradient": noise_fits,
        "trajectory": pulses_fit and noise_fits and is_constant,
    }
    return isinstance(case, FormulaCase) and stage in STAGES and needs.get(stage, True)
