"""One look for every figure, and one colour, dash and marker for each design."""

from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from itertools import cycle
from pathlib import Path
from typing import Any

import matplotlib as mpl
import seaborn as sns
from matplotlib.figure import Figure

from hybrid_design.io.atomic import atomic

# Okabe and Ito's colours, then Paul Tol's muted ones: both sets are safe for colour-blind readers.
_LOOKS = {
    "BCRD": ("#222222", "o", "-"),
    "R": ("#E69F00", "v", "--"),
    "G": ("#009E73", "^", "-."),
    "M": ("#0072B2", "s", "-"),
    "MR": ("#CC79A7", "D", "--"),
    "MG": ("#D55E00", "P", ":"),
    "MG1": ("#56B4E9", "X", "-."),
    "GM": ("#999933", "<", ":"),
    "RM": ("#882255", ">", "-"),
}
_OTHER_COLOURS = ["#332288", "#44AA99", "#AA4499", "#888888", "#117733", "#CC6677", "#661100"]
_RC = {"font.size": 9, "pdf.fonttype": 42, "text.parse_math": False, "legend.frameon": False}
_SUPERSCRIPT = str.maketrans("-0123456789", "⁻⁰¹²³⁴⁵⁶⁷⁸⁹")


def looks(designs: Iterable[str]) -> dict[str, dict[str, Any]]:
    """Line properties by design."""
    others = zip(cycle(_OTHER_COLOURS), cycle("hp*d8"), cycle(["--", "-.", ":", "-"]))
    keys = ("color", "marker", "linestyle")
    return {
        name: dict(zip(keys, _LOOKS.get(name) or next(others), strict=True)) for name in designs
    }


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
