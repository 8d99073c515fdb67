"""One look for every figure, and one colour, dash and marker for each design."""

from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from itertools import cycle
from pathlib import Path
from typing import Any

import matplotlib as mpl
import seaborn as sns
from matplotlib.figure import Figure

from hybrid_design.designs.catalogue import DESIGNS
from hybrid_design.designs.design import Look
from hybrid_design.io.atomic import atomic

# Paul Tol's muted colours, for designs without a look of their own.
_OTHER_COLOURS = ["#332288", "#44AA99", "#AA4499", "#888888", "#117733", "#CC6677", "#661100"]
_RC = {"font.size": 9, "pdf.fonttype": 42, "text.parse_math": False, "legend.frameon": False}
_SUPERSCRIPT = str.maketrans("-0123456789", "⁻⁰¹²³⁴⁵⁶⁷⁸⁹")


def looks(designs: Iterable[str]) -> dict[str, dict[str, Any]]:
    """Line properties by design."""
    others = zip(cycle(_OTHER_COLOURS), cycle("hp*d8"), cycle(["--", "-.", ":", "-"]))
    found = {}
    for name in designs:
        own = DESIGNS[name].look if name in DESIGNS else None
        found[name] = (own or Look(*next(others)))._asdict()
    return found


def power_of_ten(exponent: float, _: object = None) -> str:
    return "10" + f"{exponent:.0f}".translate(_SUPERSCRIPT) if round(exponent) else "1"


@contextmanager
def figure(paths: Iterable[Path], size: tuple[float, float], **how: Any) -> Iterator[Figure]:
    """Yield a figure and save it in each path's format, with no date in the file."""
    with mpl.rc_context(sns.axes_style("ticks") | _RC):
        mpl.rcParams["font.family"] = "DejaVu Sans"  # ships with Matplotlib, so alike everywhere
        made = Figure(figsize=size, **how)
        yield made
        sns.despine(made)
        for path in paths:
            metadata = {"CreationDate": None} if path.suffix == ".pdf" else None
            with atomic(path) as temporary:
                made.savefig(temporary, format=path.suffix[1:], dpi=140, metadata=metadata)
            made.set_layout_engine("none")  # laid out once is enough
