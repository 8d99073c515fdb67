"""One look for every figure, and one colour, dash and marker for each design."""

import math
import textwrap
from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from itertools import cycle
from pathlib import Path
from typing import Any, NamedTuple

from hybrid_design.designs.catalogue import DESIGNS
from hybrid_design.designs.design import Look
from hybrid_design.io.atomic import atomic

# Paul Tol's muted colours, for designs without a look of their own.
_OTHER_COLOURS = ["#117733", "#CC6677", "#6699CC", "#661100", "#DDAA33", "#004488", "#EE3377"]
# DejaVu Sans ships with Matplotlib, so figures look alike everywhere.
_RC = {
    "font.family": "DejaVu Sans",
    "pdf.fonttype": 42,
    "text.parse_math": False,
    "legend.frameon": False,
}
_CHARACTER = 0.075  # inches, on average
_SUPERSCRIPT = str.maketrans("-0123456789", "⁻⁰¹²³⁴⁵⁶⁷⁸⁹")


class Line(NamedTuple):
    label: str
    look: dict[str, Any]  # Matplotlib's properties


def lines(labels: Mapping[str, str]) -> dict[str, Line]:
    """Each design's line. Given all of a study's labels, it is the same in every figure."""
    others = zip(cycle(_OTHER_COLOURS), cycle("X<>H*"), cycle(["--", "-.", ":", "-"]))
    found = {}
    for name, label in labels.items():
        own = DESIGNS[name].look if name in DESIGNS else None
        found[name] = Line(label, (own or Look(*next(others)))._asdict())
    return found


class Key:
    """A figure's title and, under it, a legend in as many columns as its labels leave room for."""

    def __init__(self, title: str, labels: Sequence[str], width: float) -> None:
        self._title = wrapped(title, 0.85 * width)
        self._labels = [wrapped(label, width - 1) for label in labels]
        self._columns = max(1, int(width / (0.7 + inches_for(labels))))
        rows = math.ceil(len(labels) / self._columns)
        self.height = (0.3 if title else 0.05) + 0.2 * (rows + len(self._title.splitlines()))

    def draw(self, figure: Any, handles: Sequence[Any]) -> None:
        legend = figure.legend(
            handles,
            self._labels,
            title=self._title,
            title_fontsize=11,
            loc="outside upper center",
            ncols=self._columns,
            handlelength=3,
        )
        legend.get_title().set_multialignment("center")


def panes_across(panes: int, most: int) -> int:
    return min(panes, most, 2 if panes == 4 else most) or 1


def inches_for(texts: Iterable[str]) -> float:
    return _CHARACTER * max(map(len, texts))


def wrapped(text: str, inches: float) -> str:
    width = int(inches / _CHARACTER)
    return "\n".join(textwrap.fill(line, width) for line in text.splitlines())


def label_log_axis(axis: Any) -> None:
    from matplotlib.ticker import LogLocator, MaxNLocator, NullLocator

    low, high = axis.get_view_interval()
    if high < 4 * low:
        axis.set_major_locator(MaxNLocator(5, steps=[1, 2, 5, 10]))
    elif high < 20 * low:
        axis.set_major_locator(LogLocator(subs=(1, 2, 5)))
    else:
        axis.set_major_locator(LogLocator(subs=(1, 3) if high < 150 * low else (1,)))
    axis.set_major_formatter("{x:g}")
    axis.set_minor_locator(NullLocator())


def label_exponents(axis: Any) -> None:
    """Label an axis of logarithms to base 10 with powers of ten."""

    def power(exponent: float, _: object) -> str:
        return "10" + f"{exponent:.0f}".translate(_SUPERSCRIPT) if round(exponent) else "1"

    axis.get_major_locator().set_params(nbins=8, integer=True, min_n_ticks=1)
    axis.set_major_formatter(power)


@contextmanager
def figure(
    paths: Iterable[Path],
    size: tuple[float, float],
    dpi: int = 140,
    font: float = 9,
    title: str = "",
    **how: Any,
) -> Iterator[Any]:
    """Yield a Matplotlib figure, and save it in each path's format, with no date in the file.

    ``title`` goes into the file's metadata.
    """
    import matplotlib as mpl  # here, so that a run with nothing to draw does not wait for it
    import seaborn as sns
    from matplotlib.figure import Figure

    with mpl.rc_context(sns.axes_style("ticks") | _RC | {"font.size": font}):
        made = Figure(figsize=size, **how)
        yield made
        sns.despine(made)
        for path in paths:
            metadata: dict[str, Any] = {"Title": title} if title else {}
            metadata |= {"CreationDate": None} if path.suffix == ".pdf" else {}
            with atomic(path) as temporary:
                made.savefig(temporary, format=path.suffix[1:], dpi=dpi, metadata=metadata)
            made.set_layout_engine("none")  # laid out once is enough
