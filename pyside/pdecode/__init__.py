"""Physics-aware decoding through differentiable PDE solvers.

The public names are those in `__all__` here and in `pdecode.parity`; every other module is private.
They load on first use, so importing pdecode is quick, changes no JAX setting and starts no Julia.
"""

from importlib import import_module
from typing import TYPE_CHECKING

from pdecode.versions import __version__ as __version__

_HOMES = {
    "Channel": "channels.base",
    "Code": "codes.code",
    "Comparison": "montecarlo.comparison.verdict",
    "CustomChannel": "channels.custom",
    "Decoded": "decoders.base",
    "Heat": "channels.heat",
    "InputError": "errors",
    "Link": "channels.link",
    "Nlse": "channels.nlse",
    "Noise": "model.noise",
    "Point": "montecarlo.counts",
    "Receiver": "montecarlo.receivers",
    "Results": "montecarlo.results",
    "System": "model.system",
    "ber": "montecarlo.sweep",
    "check_gradient": "model.gradient_check",
    "compare": "montecarlo.comparison.comparing",
    "decode": "decoders.decoding",
    "load_code": "files.matrices",
    "load_received": "loading.received",
    "load_results": "montecarlo.saving",
    "load_system": "loading.systems",
    "plot_ber": "montecarlo.curves",
    "reproduce": "paper.reproduction",
    "simulate": "montecarlo.source",
    "tune": "montecarlo.tuning",
}

if TYPE_CHECKING:
    from pdecode.channels.base import Channel as Channel
    from pdecode.channels.custom import CustomChannel as CustomChannel
    from pdecode.channels.heat import Heat as Heat
    from pdecode.channels.link import Link as Link
    from pdecode.channels.nlse import Nlse as Nlse
    from pdecode.codes.code import Code as Code
    from pdecode.decoders.base import Decoded as Decoded
    from pdecode.decoders.decoding import decode as decode
    from pdecode.errors import InputError as InputError
    from pdecode.files.matrices import load_code as load_code
    from pdecode.loading.received import load_received as load_received
    from pdecode.loading.systems import load_system as load_system
    from pdecode.model.gradient_check import check_gradient as check_gradient
    from pdecode.model.noise import Noise as Noise
    from pdecode.model.system import System as System
    from pdecode.montecarlo.comparison.comparing import compare as compare
    from pdecode.montecarlo.comparison.verdict import Comparison as Comparison
    from pdecode.montecarlo.counts import Point as Point
    from pdecode.montecarlo.curves import plot_ber as plot_ber
    from pdecode.montecarlo.receivers import Receiver as Receiver
    from pdecode.montecarlo.results import Results as Results
    from pdecode.montecarlo.saving import load_results as load_results
    from pdecode.montecarlo.source import simulate as simulate
    from pdecode.montecarlo.sweep import ber as ber
    from pdecode.montecarlo.tuning import tune as tune
    from pdecode.paper.reproduction import reproduce as reproduce
else:
    __all__ = list(_HOMES)

    def __getattr__(name: str) -> object:
        if name not in _HOMES:
            raise AttributeError(f"module 'pdecode' has no attribute {name!r}")
        return getattr(import_module(f"pdecode.{_HOMES[name]}"), name)

    def __dir__() -> list[str]:
        return [*_HOMES, "__version__"]
