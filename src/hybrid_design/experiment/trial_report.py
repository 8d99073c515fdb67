"""A trial's report.html: what its write-up needs, on one page that needs nothing else."""

import base64
import math
from pathlib import Path
from typing import Any

import jinja2
import numpy as np
import pandas as pd
from scipy import special

from hybrid_design.arrays import Allocations
from hybrid_design.designs.catalogue import DESIGNS
from hybrid_design.designs.ratios import as_ratio
from hybrid_design.experiment.clusters import Clusters
from hybrid_design.experiment.record import Record
from hybrid_design.experiment.roster import weights_in
from hybrid_design.io.atomic import write_text
from hybrid_design.messages import joined
from hybrid_design.report.printed import Printed, number

POWER = 0.8
_REPORT = Path(__file__).parents[1] / "report" / "steps" / "templates"


def write_report(path: Path, trial: Record, plot: Path) -> None:
    facts = trial.facts
    clusters = Clusters(facts["clusters"]) if facts["clusters"] else None
    units = trial.allocation[clusters.first_rows] if clusters else trial.allocation
    environment = jinja2.Environment(
        loader=jinja2.FileSystemLoader([Path(__file__).with_name("templates"), _REPORT]),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
    )
    batches = [*facts["earlier"], facts]
    page = environment.get_template("trial.html").render(
        facts=facts,
        options=facts["options"],
        units=units,
        is_clustered=clusters is not None,
        baseline=baseline_table(trial, clusters),
        plot="data:image/png;base64," + base64.b64encode(plot.read_bytes()).decode(),
        batches=batches,
        methods=_methods(batches),
        covariates=list(dict.fromkeys(trial.sources)),
        strata=[name for name, how in facts["columns_used"].items() if how.startswith("strata")],
        ratio=as_ratio(facts["options"]["ratio"]),
        smallest_effect=smallest_effect(units, facts),
        power=POWER,
        joined=joined,
    )
    write_text(path, page)


def _methods(batches: list[dict[str, Any]]) -> dict[str, list[str]]:
    """Each way in which subjects were allocated, with the numbers of the batches that used it."""
    found: dict[str, list[str]] = {}
    for place, batch in enumerate(batches, 1):
        design, options = DESIGNS[batch["design"]], batch["options"]
        details = [f"design {design.name}"]
        if design.paired and (size := as_ratio(options["ratio"]).total) > 2:
            details.append(f"groups of {size}, matched by a heuristic")
        if options["keep"] and "keep" in design.options:
            details.append(f"keeping the best {100 * options['keep']:g}% of candidates")
        if design.name != "BCRD":
            details += [f"weight {w:g} for {name}" for name, w in weights_in(options).items()]
        found.setdefault(f"{design.description} ({'; '.join(details)})", []).append(str(place))
    return found


def smallest_effect(units: Allocations, facts: dict[str, Any]) -> float | None:
    """In residual sds, by the t approximation. None where the test might not be able to reject."""
    alpha, treated, dof = facts["options"]["alpha"], int(units.sum()), len(units) - 2
    if facts["smallest_p_value"] > alpha:
        return None
    shift = special.stdtrit(dof, 1 - alpha / 2) + special.stdtrit(dof, POWER)
    return float(shift * math.sqrt(1 / treated + 1 / (len(units) - treated)))


def baseline_table(trial: Record, clusters: Clusters | None) -> Printed:
    """Of the values that were given; an imputed one counts as missing."""
    w = trial.allocation
    arms = [w == 1, w == 0, w >= 0]
    rows = [["Subjects", *(f"{arm.sum():,}" for arm in arms)]]
    if clusters:
        sizes = [pd.Series(clusters.sizes[arm[clusters.first_rows]]) for arm in arms]
        rows.append(["Clusters", *(f"{len(each):,}" for each in sizes)])
        rows.append(["Cluster size, mean (sd)", *(_mean_and_sd(each, sizes[-1]) for each in sizes)])
    for name, column in trial.frame().items():
        if column.dtype == "category":
            for level in column.cat.categories:
                rows.append(
                    [f"{name}: {level}, n (%)", *(_count(column[arm] == level) for arm in arms)]
                )
        else:
            rows.append(
                [f"{name}, mean (sd)", *(_mean_and_sd(column[arm], column) for arm in arms)]
            )
        if column.isna().any():
            rows.append([f"{name}: missing, n (%)", *(_count(column[arm].isna()) for arm in arms)])
    return Printed("", ["", *trial.facts["options"]["labels"], "All"], rows)


def _count(is_one: pd.Series) -> str:
    return f"{is_one.sum():,} ({is_one.mean():.0%})"


def _mean_and_sd(values: pd.Series, everyone: pd.Series) -> str:
    """To the place of the third digit of everyone's sd."""
    sd = everyone.std()
    places = max(0, 2 - int(np.floor(np.log10(sd)))) if sd > 0 else 1
    form = f",.{places}f" if places < 8 else ".3g"
    return f"{number(values.mean(), form)} ({number(values.std(), form)})"
