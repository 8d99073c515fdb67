"""The tables and figures of results/paper: the paper's own, made for any study."""

from collections.abc import Mapping
from typing import NamedTuple

from hybrid_design.common.messages import counted
from hybrid_design.paper import grid
from hybrid_design.paper.scope import has_the_papers_tests
from hybrid_design.study.study import Study


class Exhibit(NamedTuple):
    stem: str  # of its files, such as table_A2 or n50/figure_1
    kind: str  # intro, tukey, ols, densities, by_n or convergence
    covariates: str
    n: int  # 0 if it has every size
    realizations: int
    draws: int
    protocol: str
    null_models: tuple[str, ...] = ()  # under which no design is better than another
    has_the_papers_tests: bool = False  # so that its standard errors are like the published ones
    has_floors: bool = True  # whether every model has an additive noise, and so a noise floor

    @property
    def is_new(self) -> bool:
        """Whether it is one of the paper's at a sample size that the paper lacks."""
        return "/" in self.stem

    @property
    def is_figure(self) -> bool:
        return self.kind in ("densities", "convergence")

    @property
    def number(self) -> str:
        """Its number in the paper, such as "A2". A regression at a new n has "OLS"."""
        return self.stem.rpartition("_")[2].upper() if self.n else "by n"

    @property
    def name(self) -> str:
        name = f"{'Figure' if self.is_figure else 'Table'} {self.number}"
        return f"{name} at n = {self.n}" if self.is_new else name

    @property
    def study(self) -> str:
        return "intro" if self.kind == "intro" else "main"

    @property
    def sizes(self) -> str:
        """A sentence for its caption, with the numbers of subjects, realizations and draws."""
        text = f"The sample size is n = {self.n:,}, with" if self.n else "Each n has"
        text += f" {counted(self.realizations, 'realization')} of the subjects and "
        text += f"{counted(self.draws, 'draw')} of each design per realization."
        as_scripted = " The designs follow the authors' scripts, where they differ from the text."
        return text + as_scripted * (self.protocol == "script")


def exhibits(studies: Mapping[str, Study]) -> dict[str, Exhibit]:
    """The exhibits that the studies have the cells for, by stem, in the paper's order.

    The study's usual covariates take the place of the paper's uniform ones, and its next set that
    of the normal ones. Without the analysis ``densities``, only the usual cell gets Figure 1.
    """
    main, (on_a_line, intro_n) = studies["main"], grid.INTRO_CELL
    first = main.usual_cell[0]
    second = "normal" if first == "uniform" and "normal" in main.covariates else ""
    second = second or next((name for name in main.covariates if name != first), "")
    wanted = [
        ("table_1", "intro", on_a_line, intro_n),
        ("figure_1", "densities", first, 100),
        ("table_2", "tukey", first, 100),
        ("figure_A1", "densities", second, 100),
        *((f"table_{number}", "ols", first, n) for n, number in grid.OLS_TABLES.items()),
    ]
    for n in main.settings.sample_sizes:
        is_new = n not in grid.OLS_TABLES
        if is_new or (first, n) == main.usual_cell != (first, 100):
            wanted += [(f"n{n}/table_1", "intro", on_a_line, n)] * is_new
            wanted += [
                (f"n{n}/figure_1", "densities", first, n),
                (f"n{n}/table_2", "tukey", first, n),
            ]
            wanted += [(f"n{n}/table_ols", "ols", first, n)] * is_new
    wanted = [each for each in wanted if _can_make(studies, *each[1:])]
    if main.spans_sizes:
        wanted += [("table_by_n", "by_n", first, 0), ("figure_by_n", "convergence", first, 0)]
    found = {}
    for stem, kind, covariates, n in wanted:
        study = studies["intro" if kind == "intro" else "main"]
        sizes = (study.settings.realizations, study.settings.draws, study.settings.protocol)
        null = tuple(name for name, model in study.models.items() if model.is_null)
        null = () if study.goals.unlike_arms else null  # since the arms' sizes still matter
        has_floors = all(model.has_noise for model in study.models.values())
        facts = (null, has_the_papers_tests(main), has_floors)
        found[stem] = Exhibit(stem, kind, covariates, n, *sizes, *facts)
    return found


def _can_make(studies: Mapping[str, Study], kind: str, covariates: str, n: int) -> bool:
    study = studies.get("intro" if kind == "intro" else "main")
    if study is None or (covariates, n) not in study.grid.cells:
        return False
    return kind != "densities" or study.asks_for("densities") or (covariates, n) == study.usual_cell
