"""The report: one HTML file that needs nothing else."""

import base64
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import jinja2
import pandas as pd
import yaml

from hybrid_design.io.atomic import write_text
from hybrid_design.io.frames import read_csv
from hybrid_design.paper import claims, comparison, grid
from hybrid_design.report import advice, findings, layouts, planning_layouts
from hybrid_design.report.any_table import lay_out
from hybrid_design.report.printed import Printed
from hybrid_design.study.job import Job


class _Files:
    """The run's files by "study/name", as the template asks for them."""

    def __init__(self, files: Mapping[str, Path], studies: Mapping[str, Any]) -> None:
        self.files, self.studies = files, studies
        self.frames = {
            key[:-4]: read_csv(path) for key, path in files.items() if key.endswith(".csv")
        }

    def image(self, name: str) -> str | None:
        if (path := self.files.get(f"{name}.png")) is None:
            return None
        return "data:image/png;base64," + base64.b64encode(path.read_bytes()).decode()

    def studies_with(self, table: str) -> list[str]:
        return [study for study in self.studies if f"{study}/{table}" in self.frames]

    def cell(self, name: str, covariates: str, n: int) -> pd.DataFrame:
        frame = self.frames[name]
        return frame[(frame.covariates == covariates) & (frame.n == n)]

    def tables(self, study: str, name: str, *cell: Any) -> list[Printed]:
        """Of one cell, or else of the whole study."""
        frame = self.cell(f"{study}/{name}", *cell) if cell else self.frames[f"{study}/{name}"]
        return lay_out(name, frame, self.studies[study]["goals"])

    def compared(self, table: str, *kinds: str) -> pd.DataFrame:
        rows = self.frames["comparison"]
        return rows[(rows.table == table) & rows.kind.isin(kinds)]

    def ols_beside_printed(self, table: str, n: int) -> list[Printed]:
        printed = self.compared(table, "estimate").set_index("item")[["published", "z", "verdict"]]
        ours = self.cell("main/ols", "uniform", n).join(printed, on="term")
        ours = ours.dropna(subset="verdict")
        return layouts.by_cell(ours, layouts.ols) if len(ours) else []


def write(job: Job) -> None:
    paths = job.input.tables + job.input.figures + job.input.timings
    files = {f"{path.parent.name}/{path.name}": path for path in paths}
    files |= {"comparison.csv": job.input.comparison, "claims.csv": job.input.claims}
    studies, scope = job.params.studies, job.params.scope
    main, results = studies["main"], _Files(files, studies)
    environment = jinja2.Environment(
        loader=jinja2.FileSystemLoader(Path(__file__).with_name("templates")),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    page = environment.get_template("report.html").render(
        main=main,
        studies=studies,
        is_reproduction=job.params.is_reproduction,
        paper_cells=scope.grid.cells,
        whole_grid=scope.whole,
        results=results,
        frames=results.frames,
        advice=advice,
        findings=findings,
        planning_layouts=planning_layouts,
        layouts=layouts,
        claims=claims,
        comparison=comparison,
        grid=grid,
        config=yaml.safe_dump(
            main["settings"], sort_keys=False, default_flow_style=None, allow_unicode=True
        ),
        versions=job.params.versions,
    )
    write_text(job.output.page, page)
