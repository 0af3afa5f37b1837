"""What to say of the functions in a port's file that no stage calls."""

from collections.abc import Collection
from difflib import SequenceMatcher

# Other names that a port's author may give to a stage.
_ALIASES = {
    "waveform": ("modulate",),
    "propagate": ("solve", "solver", "forward"),
    "loss_gradient": ("loss_grad", "grad_loss", "adjoint"),
    "potential_gradient": ("potential_grad", "grad_potential", "grad_h"),
    "trajectory": ("decode", "decoder", "gradient_flow"),
}
_NEAR = 0.7


def nearest_stage(name: str, own_stages: Collection[str]) -> str | None:
    """Among those that the port does not define."""

    def likeness(stage: str) -> float:
        return max(SequenceMatcher(None, name.lower(), other).ratio() for other in (stage, *_ALIASES[stage]))

    nearest = max(_ALIASES, key=likeness)
    if nearest in own_stages or likeness(nearest) < _NEAR:
        return None
    return nearest
