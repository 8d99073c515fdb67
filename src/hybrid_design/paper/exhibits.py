"""The tables and figures of results/paper: the paper's own, and the same at new sample sizes."""

from collections.abc import Mapping
from typing import NamedTuple

from hybrid_design.messages import counted
from hybrid_design.paper import grid
from hybrid_design.paper.scope import new_sizes, whole_cells
from hybrid_design.study.study import Study


class Exhibit(NamedTuple):
    stem: str  # of its files, such as table_A2 or n50/figure_1
    kind: str  # intro, tukey, ols or figure
    covariates: str
    n: int
    realizations: int
    draws: int
    protocol: str

    @property
    def is_new(self) -> bool:
        return "/" in self.stem

    @property
    def number(self) -> str:
        """As in the paper, such as "A2". A regression at a new n has "OLS"."""
        return self.stem.rpartition("_")[2].upper()

    @property
    def name(self) -> str:
        name = f"{'Figure' if self.kind == 'figure' else 'Table'} {self.number}"
        return f"{name} at n = {self.n}" if self.is_new else name

    @property
    def study(self) -> str:
        return "intro" if self.kind == "intro" else "main"

    @property
    def sizes(self) -> str:
        """For a caption."""
        text = (
            f"The sample size is n = {self.n:,}, with {counted(self.realizations, 'realization')} "
        )
        text += f"of the subjects and {counted(self.draws, 'draw')} of each design per realization."
        as_scripted = " The designs follow the authors' scripts, where they differ from the text."
        return text + as_scripted * (self.protocol == "script")


def exhibits(studies: Mapping[str, Study]) -> dict[str, Exhibit]:
    """Those that the studies have the cells for, by stem, in the paper's order."""
    main, (on_a_line, intro_n) = studies["main"], grid.INTRO_CELL
    wanted = [
        ("table_1", "intro", on_a_line, intro_n),
        ("figure_1", "figure", "uniform", 100),
        ("table_2", "tukey", "uniform", 100),
        ("figure_A1", "figure", "normal", 100),
        *((f"table_{number}", "ols", "uniform", n) for n, number in grid.OLS_TABLES.items()),
    ]
    for n in new_sizes(main):
        wanted += [
            (f"n{n}/table_1", "intro", on_a_line, n),
            (f"n{n}/figure_1", "figure", "uniform", n),
            (f"n{n}/table_2", "tukey", "uniform", n),
            (f"n{n}/table_ols", "ols", "uniform", n),
        ]
    cells, found = {name: whole_cells(studies.get(name)) for name in grid.SETTINGS}, {}
    for stem, kind, covariates, n in wanted:
        study = "intro" if kind == "intro" else "main"
        if (covariates, n) in cells[study] and (kind != "figure" or main.asks_for("densities")):
            given = studies[study].settings
            found[stem] = Exhibit(
                stem, kind, covariates, n, given.realizations, given.draws, given.protocol
            )
    return found
