"""Experimental designs that combine matching with imbalance optimization.

The functions named in ``__all__`` are the public interface. Each loads its libraries on first
use, so importing the package is cheap.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from hybrid_design.api import draw, greedy, imbalance, match, randomization_test, randomness
    from hybrid_design.running.from_python import run
    from hybrid_design.study.loading import load
    from hybrid_design.trial.assigning import assign
    from hybrid_design.trial.trial import load_trial

__version__ = "0.5.0"
__all__ = [
    "assign",
    "draw",
    "greedy",
    "imbalance",
    "load",
    "load_trial",
    "match",
    "randomization_test",
    "randomness",
    "run",
]

_HOMES = {
    "assign": "trial.assigning",
    "load": "study.loading",
    "load_trial": "trial.trial",
    "run": "running.from_python",
}


def __getattr__(name: str) -> Any:
    if name not in __all__:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(import_module(f"{__name__}.{_HOMES.get(name, 'api')}"), name)


def __dir__() -> list[str]:
    return [*__all__, "__version__"]
