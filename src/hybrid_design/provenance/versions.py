"""The versions that a result depends on."""

import hashlib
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


@cache
def versions_for_a_trial() -> dict[str, str]:
    """Add the readers of files, and a digest of ``np.exp``, whose last bit varies by processor."""
    import numpy as np

    exp = hashlib.sha256(np.exp(-np.arange(4096) / 256).tobytes()).hexdigest()[:8]
    readers = {name: version(name) for name in ("python-calamine", "pyreadstat")}
    return versions() | readers | {"np.exp": exp}
