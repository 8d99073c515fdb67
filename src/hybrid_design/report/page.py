"""The report: one HTML file that needs nothing else."""

import base64
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

import jinja2
import pandas as pd
import yaml

from hybrid_design.analysis import claims, comparison, grid
from hybrid_design.io.atomic import write_text
from hybrid_design.report import findings, layouts
from hybrid_design.report.inputs import read_csv
from hybrid_design.report.printed import Printed
from hybrid_design.study.scope import as_in_paper
from hybrid_design.study.study import Study
from hybrid_design.versions import versions


class _Results:
    """The run's files by "study/name", as the template asks for them."""

    def __init__(self, files: Mapping[str, Path]) -> None:
        self.files = files
        self.frames = {
            key[:-4]: read_csv(path) for key, path in files.items() if key.endswith(".csv")
        }

    def image(self, name: str) -> str | None:
        if (path := self.files.get(f"{name}.png")) is None:
            return None
        return "data:image/png;base64," + base64.b64encode(path.read_bytes()).decode()

    def cell(self, name: str, covariates: str, n: int) -> pd.DataFrame:
        frame = self.frames[name]
        return frame[(frame.covariates == covariates) & (frame.n == n)]

    def tables(self, study: str, name: str, covariates: str, n: int) -> list[Printed]:
        layout = layouts.BY_NAME[name.removeprefix("adjusted_")]
        return layouts.by_cell(self.cell(f"{study}/{name}", covariates, n), layout)

    def compared(self, table: str, *kinds: str) -> pd.DataFrame:
        rows = self.frames["comparison"]
        return rows[(rows.table == table) & rows.kind.isin(kinds)]

    def ols_beside_printed(self, table: str, n: int) -> list[Printed]:
        printed = self.compared(table, "estimate").set_index("item")[["published", "z", "verdict"]]
        ours = self.cell("main/ols", "uniform", n).join(printed, on="term")
        ours = ours.dropna(subset="verdict")
        return layouts.by_cell(ours, layouts.ols) if len(ours) else []


def write_report(studies: Sequence[Study], files: Mapping[str, Path], output: Path) -> None:
    main, results = studies[0], _Results(files)
    scope = as_in_paper(main)
    environment = jinja2.Environment(
        loader=jinja2.FileSystemLoader(Path(__file__).with_name("templates")),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    settings: dict[str, Any] = main.settings.model_dump(exclude={"define"})
    settings["define"] = main.settings.define.model_dump(exclude_unset=True)
    page = environment.get_template("report.html").render(
        main=main,
        studies={study.name: study for study in studies},
        paper_cells=scope.cells,
        whole_grid=scope.whole,
        results=results,
        frames=results.frames,
        findings=findings,
        layouts=layouts,
        claims=claims,
        comparison=comparison,
        grid=grid,
        config=yaml.safe_dump(
            settings, sort_keys=False, default_flow_style=None, allow_unicode=True
        ),
        versions=versions(),
    )
    write_text(output, page)
