"""How well the ratios of MSEs are known, and how many realizations would reach ``target_mcse``."""

import numpy as np
import pandas as pd

from hybrid_design.common.messages import bytes_in_words, seconds_in_words
from hybrid_design.io.result_csv import read_csv
from hybrid_design.report.layouts import columns
from hybrid_design.report.printed import Printed
from hybrid_design.report.table import Table, every_study
from hybrid_design.study.job import Job
from hybrid_design.study.results import Goals


def tabulate(job: Job) -> None:
    """A Monte Carlo error falls as one over the square root of the number of realizations."""
    ratios, goals = read_csv(job.input.efficiency), job.params.goals
    relative = (ratios.ratio_mcse / ratios.ratio).where(ratios.design != goals.reference)
    cells = relative.groupby([ratios.covariates, ratios.n], sort=False)
    frame = cells.max().rename("relative_mcse").reset_index()
    needed = np.ceil(job.params.realizations * (frame.relative_mcse / goals.target_mcse) ** 2)
    TABLE.write(job.output.table, frame.assign(realizations_needed=needed.astype("Int64")), job)


def in_a_line(frame: pd.DataFrame, goals: Goals, with_cost: bool = True) -> str:
    if frame.relative_mcse.isna().all():
        return (
            "The precision of the ratios is not known: that takes two designs and two realizations."
        )
    worst, target = frame.relative_mcse.max(), f"{100 * goals.target_mcse:g}%"
    text = (
        f"The least precise ratio to {goals.reference}'s MSE has a relative Monte Carlo error of "
    )
    text += f"{worst:.1%}"
    if worst <= goals.target_mcse:
        return f"{text}, which meets the target of {target}."
    needed = int(float(f"{frame.realizations_needed.max():.2g}"))
    text += f". Reaching {target} takes about {needed:,} realizations"
    if goals.cost_of_one and with_cost:
        seconds, _, disk = goals.cost_of_one.times(needed)
        text += f", and roughly {seconds_in_words(seconds)} of CPU time"
        text += f" and {bytes_in_words(disk)} of disk"
    return f"{text}."


def layout(frame: pd.DataFrame, goals: Goals) -> list[Printed]:
    shown = {
        "covariates": ("Covariates", ""),
        "n": ("n", ""),
        "relative_mcse": ("Largest relative error", ".2%"),
        "realizations_needed": ("Realizations needed", ",.0f"),
    }
    title = f"Monte Carlo error of the MSE ratios to {goals.reference}"
    table = columns(frame, title, shown)
    table.notes.append(in_a_line(frame, goals))
    return [table]


TABLE = Table("precision", layout, None, wanted_by=every_study, by_n=False, of_the_effect=False)
