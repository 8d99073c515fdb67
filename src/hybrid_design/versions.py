"""The versions that a result depends on."""

import platform
from functools import cache
from importlib.metadata import version

from hybrid_design import __version__

_LIBRARIES = [
    "numpy",
    "numba",
    "scipy",
    "pandas",
    "pyarrow",
    "statsmodels",
    "matplotlib",
    "snakemake",
]


@cache
def versions() -> dict[str, str]:
    ours = {"hybrid-design": __version__, "python": platform.python_version()}
    return ours | {name: version(name) for name in _LIBRARIES} | {"processor": platform.machine()}
