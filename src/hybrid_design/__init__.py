"""Experimental designs that combine matching with imbalance optimization.

The functions named in ``__all__`` are the public interface. Each loads its libraries on first
use, so importing the package is cheap.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from hybrid_design.designs.api import draw, greedy, imbalance, match, randomness
    from hybrid_design.experiment.assignment import assign
    from hybrid_design.experiment.inference import randomization_test
    from hybrid_design.running.from_python import run
    from hybrid_design.study.loading import load

__version__ = "0.2.0"
__all__ = [
    "assign",
    "draw",
    "greedy",
    "imbalance",
    "load",
    "match",
    "randomization_test",
    "randomness",
    "run",
]

_HOMES = {
    "assign": "experiment.assignment",
    "load": "study.loading",
    "randomization_test": "experiment.inference",
    "run": "running.from_python",
}


def __getattr__(name: str) -> Any:
    if name not in __all__:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(import_module(f"{__name__}.{_HOMES.get(name, 'designs.api')}"), name)


def __dir__() -> list[str]:
    return [*__all__, "__version__"]
