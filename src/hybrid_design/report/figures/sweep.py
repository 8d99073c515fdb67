"""MSE or power against one swept setting, at one n."""

import pandas as pd

from hybrid_design.analysis.estimators import Estimator
from hybrid_design.io.result_csv import read_csv
from hybrid_design.report.figures import style
from hybrid_design.report.figures.curves import Pane, plot_curves
from hybrid_design.report.table import with_case_labels
from hybrid_design.study.job import Job
from hybrid_design.study.spec.sweeps import Swept

_MOST_PANES = 24
# By table: the column, its error's column, and its name.
_MEASURES = {
    "mse": ("mse", "mcse", "MSE"),
    "power": ("power", "power_mcse", "Power of the randomization test"),
}


def plot(job: Job) -> None:
    estimator: Estimator = job.params.estimator
    swept: Swept = job.params.swept
    frame, is_power = read_csv(job.input.table), job.wildcards.measure == "power"
    frame = frame[frame.n == job.n]
    if is_power:
        frame = frame[frame.test == "randomization"]
    frame = frame.assign(setting=frame[swept.axis].map(swept.values))
    lines = style.lines(job.params.labels.designs)
    if swept.axis == "design":
        frame, lines = _join_designs(frame, swept, lines)
    else:
        rest = {
            name: variant.describe(without=swept.key) for name, variant in swept.variants.items()
        }
        frame = frame.assign(**{swept.axis: frame[swept.axis].map(rest)}).dropna(subset="setting")
    frame = with_case_labels(frame, job.params.labels)
    column, error, name = _MEASURES[job.wildcards.measure]
    panes = [
        Pane(f"Model {model}; {covariates}", part, column, error)
        for (covariates, model), part in frame.groupby(["covariates", "model"], sort=False)
    ]
    title = f"{name} against {swept.key}, ± 2 Monte Carlo standard errors: n = {job.n}"
    title = estimator.titled(title, frame)
    if len(panes) > _MOST_PANES:
        title += f"\n(the first {_MOST_PANES} of {len(panes)} panels; the table has all)"
    plot_curves(
        job.output.figure,
        title,
        panes[:_MOST_PANES],
        "Power" if is_power else "MSE",
        lines,
        against=("setting", swept.key),
        log=not is_power,
        target=job.params.target_power if is_power else None,
    )


def _join_designs(
    frame: pd.DataFrame, swept: Swept, lines: dict[str, style.Line]
) -> tuple[pd.DataFrame, dict[str, style.Line]]:
    """Designs that differ only in the swept key become one line, with the first one's look."""
    joined: dict[str, style.Line] = {}
    line_of = {}
    for name, variant in swept.variants.items():
        label = variant.describe(without=swept.key)
        line_of[name] = f"swept {label}" if name in swept.values else name
        joined.setdefault(line_of[name], lines[name]._replace(label=label))
    return frame.assign(design=frame.design.map(line_of)), joined
