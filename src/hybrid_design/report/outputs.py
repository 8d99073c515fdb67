"""A run's tables and figures, as the templates of the page and the manuscript ask for them."""

import os
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any
from urllib.parse import quote

import pandas as pd

from hybrid_design.io.result_csv import read_csv
from hybrid_design.paper.exhibits import Exhibit
from hybrid_design.report import paper_tables
from hybrid_design.report.catalogue import TABLES
from hybrid_design.report.findings import across_n, advice, best
from hybrid_design.report.printed import Printed
from hybrid_design.report.table import labelled
from hybrid_design.study.job import Job
from hybrid_design.study.results import Goals

_FORMATS = {"csv": ("md", "csv", "tex"), "png": ("png", "pdf")}


class Outputs:
    """A table or figure goes by a key such as "main/mse" or "paper/n50/table_2"."""

    def __init__(self, job: Job) -> None:
        """The job's inputs are ``files``, ``exhibits`` and ``comparison``."""
        self.studies: Mapping[str, Any] = job.params.studies
        self.exhibits: dict[str, Exhibit] = {each.stem: each for each in job.params.exhibits}
        self.files = {f"{path.parent.name}/{path.name}": path for path in job.input.files}
        for stem, path in zip(self.exhibits, job.input.exhibits, strict=True):
            self.files[f"paper/{stem}{path.suffix}"] = path
        self.files["comparison.csv"] = job.input.comparison
        tables = (key for key in self.files if key.endswith(".csv"))
        self.frames = {key[:-4]: read_csv(self.files[key]) for key in tables}

    def image(self, name: str) -> Path | None:
        return self.files.get(f"{name}.png")

    def starting(self, start: str) -> list[str]:
        """The keys of the figures whose names start so."""
        return [key[:-4] for key in self.files if key.startswith(start) and key.endswith(".png")]

    def url(self, path: Path) -> str:
        return quote(os.path.relpath(path, self.files["comparison.csv"].parent))

    def links(self, keys: Sequence[str]) -> list[tuple[str, list[tuple[str, str]]]]:
        """For each table or figure that exists: its name, and each format with its address."""
        found = []
        for key in keys:
            for first, kinds in _FORMATS.items():
                if path := self.files.get(f"{key}.{first}"):
                    urls = [(kind, self.url(path.with_suffix(f".{kind}"))) for kind in kinds]
                    found.append((path.stem, urls))
        return found

    def rows(self, name: str, **where: Any) -> pd.DataFrame:
        frame = self.frames[name]
        for column, value in where.items():
            frame = frame[frame[column] == value]
        return frame

    def tables(self, study: str, name: str, prefix: str = "", **where: Any) -> list[Printed]:
        """Lay out the rows ``where`` the columns have these values, for one estimator."""
        about, frame = self.studies[study], self.rows(f"{study}/{prefix}{name}", **where)
        return TABLES[name].printed(frame, about["goals"], about["estimators"][prefix])

    def exhibit(self, stem: str) -> list[Printed]:
        exhibit = self.exhibits[stem]
        goals = self.studies[exhibit.study]["goals"]
        return paper_tables.printed(exhibit, self.frames[f"paper/{stem}"], goals)

    def labelled(self, study: str, name: str, **where: Any) -> tuple[pd.DataFrame, Goals]:
        return labelled(self.rows(f"{study}/{name}", **where), self.studies[study]["goals"])

    def of_every_estimator(self, study: str, name: str) -> pd.DataFrame | None:
        """The estimators' tables of that name, with labels, one under another."""
        frames = [
            self.labelled(study, prefix + name)[0].assign(estimator=estimator.name)
            for prefix, estimator in self.studies[study]["estimators"].items()
            if f"{study}/{prefix}{name}" in self.frames
        ]
        return pd.concat(frames, ignore_index=True) if frames else None

    def answer(self, study: str) -> best.Answer:
        about, power = self.studies[study], self.of_every_estimator(study, "power")
        if power is not None:
            power = power[[about["models"][model].has_effect for model in power.model]]
        frame, goals = self.labelled(study, "gain")
        return best.answer(frame, power, goals, about["settings"]["realizations"])

    def across_n(self) -> across_n.AcrossSizes:
        """Say what changes with n, for the main study's usual covariates."""
        main = self.studies["main"]
        where = {"covariates": main["usual_cell"][0]}
        gain, goals = self.labelled("main", "gain", **where)
        ratios, slopes = self.labelled("main", "ratios", **where)[0], None
        if "main/convergence" in self.frames:
            slopes = self.labelled("main", "convergence", **where)[0]
        return across_n.answer(gain, ratios, slopes, goals, main["hybrids"])

    def fewest_subjects(self, study: str) -> list[str]:
        """Compare all designs and estimators, each by its first test unless that is invalid."""
        sizes, power = (self.of_every_estimator(study, name) for name in ("sample_size", "power"))
        assert sizes is not None
        assert power is not None
        goals = self.labelled(study, "power")[1]
        curve = ["covariates", "model", "design", "estimator"]
        invalid = power[advice.is_inflated(power, goals.alpha)][[*curve, "test"]].drop_duplicates()
        sizes = sizes.drop_duplicates(curve).merge(invalid, "left", indicator=True)
        sizes = sizes[sizes["_merge"] == "left_only"]
        usual = "adjusted" if "adjusted" in set(sizes.estimator) else "difference"
        named = sizes.assign(design=list(map(best.method_name, sizes.design, sizes.estimator)))
        yardstick = best.method_name(goals.reference, usual)
        return advice.fewest_subjects(named, goals._replace(reference=yardstick))
