"""The answer that a page opens with: which design and analysis, and what they gain."""

from typing import NamedTuple

import pandas as pd

from hybrid_design.common.messages import listing
from hybrid_design.report import layouts
from hybrid_design.report.findings.advice import is_inflated
from hybrid_design.report.printed import Printed, number
from hybrid_design.report.table import ON_UNLIKE_ARMS
from hybrid_design.report.tables import gain
from hybrid_design.study.results import Goals

_CASE, _METHOD = ["covariates", "n", "model"], ["design", "estimator"]
_LITTLE_POWER = 0.03  # a difference that is too small to matter


class Answer(NamedTuple):
    lead: str
    details: list[str]
    rows: pd.DataFrame  # of ``gain``, with each method's ``power`` and whether it is ``good``


def method_name(design: str, estimator: str) -> str:
    how = {"difference": "without adjustment", "adjusted": "with adjustment"}
    return f"{design} {how.get(estimator, f'with {estimator}')}"


def answer(
    frame: pd.DataFrame, power: pd.DataFrame | None, goals: Goals, realizations: int
) -> Answer:
    """``power`` has a column ``estimator``, and only the models with an effect."""
    rows, yardstick = _judged(frame, power, goals.alpha), method_name(goals.reference, "adjusted")
    cases = len(rows.drop_duplicates(_CASE))
    if realizations == 1:
        return Answer(f"{layouts.ONE_REALIZATION} So no design can be told from another.", [], rows)
    methods = rows.groupby(_METHOD, sort=False).agg(
        wins=("good", "sum"), ratio=("ratio", gain.geometric_mean)
    )
    # A very noisy method is never clearly beaten, so a leader's typical MSE must be near the least.
    typical = methods.ratio[methods.wins == methods.wins.max()].fillna(1).sort_values(kind="stable")
    leaders = list(typical.index[typical <= 1.25 * typical.min()])
    usual = (goals.reference, "adjusted")
    first = usual if usual in leaders else leaders[0]
    plain = (first[0], "difference")
    if plain in leaders and typical[plain] < 1.01 * typical[first]:
        first = plain  # the simpler analysis, where it loses nothing
    own, wins = rows[(rows.design == first[0]) & (rows.estimator == first[1])], methods.wins.max()

    where = (
        "at every n and under every model" if wins == cases else f"in {wins} of the {cases} cases"
    )
    basis = "power, with MSE to break ties" if rows.power.notna().any() else "MSE"
    lead = f"{method_name(*first)} is best or tied for best {where}, judged by {basis}."
    if 2 * wins <= cases:
        lead = f"No method is best in most of the cases. {lead}"
    if first == usual and wins == cases:
        lead = f"Nothing clearly gains on {yardstick}, judged by {basis}."
    if goals.unlike_arms:
        lead = f"With arms that differ ({goals.unlike_arms}), {lead.replace('Nothing', 'nothing')}"
    details = [_gains(own, yardstick)] if first != usual else []
    details += [_from_the_floor(own), *_on_power(rows, own, goals)]
    if others := [method_name(*each) for each in leaders if each != first]:
        details.append(f"These are best or tied just as often: {listing(others, 5)}.")
    details += layouts.on_few_allocations(rows)
    details += [*layouts.on_failures(rows), goals.unlike_arms and ON_UNLIKE_ARMS]
    return Answer(lead, list(filter(None, details)), rows)


def _judged(frame: pd.DataFrame, power: pd.DataFrame | None, alpha: float) -> pd.DataFrame:
    """A method is good if no other has clearly more power and, among those, clearly less MSE."""
    if power is None or power.empty:
        return frame.assign(power=float("nan"), good=frame.best)
    # An estimator's first test is its exact one, if it has that.
    power = power.drop_duplicates([*_CASE, *_METHOD])
    valid = power[~is_inflated(power, alpha)][[*_CASE, *_METHOD, "power", "power_mcse"]]
    rows = frame.merge(valid, "left", [*_CASE, *_METHOD])
    rows["good"] = rows.best
    for _, case in rows.dropna(subset="power").groupby(_CASE):
        top, errors = case.power.idxmax(), case.power_mcse.fillna(0)
        margin = (2 * (errors**2 + errors[top] ** 2) ** 0.5).clip(lower=_LITTLE_POWER)
        strong = case[case.power >= case.power[top] - margin]
        good = strong[strong.best] if strong.best.any() else strong
        same_case = (rows[_CASE] == case[_CASE].iloc[0]).all(axis=1)
        rows.loc[same_case, "good"] = rows.index[same_case].isin(good.index)
    return rows


def _span(values: pd.Series) -> str:
    low, high = (number(v, ".2g" if 0 < v < 0.01 else ".2f") for v in (values.min(), values.max()))
    return low if low == high else f"{low} to {high}"


def _gains(own: pd.DataFrame, yardstick: str) -> str:
    if not (own.ratio > 0).any():
        return ""
    text = f"Its MSE is {_span(own.ratio)} times that of {yardstick}"
    if len(own) > 1:
        text += f"; the geometric mean over the cases is {gain.geometric_mean(own.ratio):.2f}"
    return text + "."


def _from_the_floor(own: pd.DataFrame) -> str:
    if (own := own[own.floor > 0]).empty:
        return "These models have no noise of their own, so the least possible MSE is not known."
    return (
        f"Its MSE is {_span(own.mse / own.floor)} times the floor, which is the MSE that the noise "
        "alone causes and that no design can beat."
    )


def _on_power(rows: pd.DataFrame, own: pd.DataFrame, goals: Goals) -> list[str]:
    if rows.power.isna().all():
        return []
    sentences = [f"That method's power is {_span(own.power)}."] if own.power.notna().any() else []
    lost = rows[rows.best & ~rows.good & rows.power.notna()]
    most = rows.groupby(_CASE).power.transform("max")
    if len(lost):
        worst = lost.loc[(most - lost.power).idxmax()]
        sentences.append(
            f"A low MSE is not enough: at n = {worst.n} under model {worst.model}, "
            f"{method_name(worst.design, worst.estimator)} has a power of {worst.power:.2f}, where "
            f"the best has {most[worst.name]:.2f}."
        )
    if rows.power[rows.estimator == "adjusted"].isna().all():
        sentences.append(
            "Power was computed only without adjustment, so the adjusted analyses could not win."
        )
    return sentences


def best_by_case(rows: pd.DataFrame, goals: Goals) -> Printed:
    """The good method with the least MSE in each case, and those that tie with it."""
    rows, best, tied = layouts.marked(rows), [], []
    for _, case in rows.groupby(_CASE, sort=False):
        good = case[case.good].sort_values("mse", kind="stable")
        best.append(good.index[0])
        others = [method_name(row.design, row.estimator) for row in good.iloc[1:].itertuples()]
        is_yardstick = (good.design == goals.reference) & (good.estimator == "adjusted")
        among = f", including adjusted {goals.reference}" if is_yardstick.iloc[1:].any() else ""
        tied.append(
            others[0] if len(others) == 1 else f"{len(others)} others{among}" if others else ""
        )
    shown = rows.loc[best]
    shown = shown.assign(
        method=list(map(method_name, shown.design, shown.estimator)),
        tied=tied,
        ratio=gain.ratios_in_print(shown),
        over_floor=shown.mse / shown.floor.where(shown.floor > 0),
    )
    columns = {
        "covariates": ("Covariates", ""),
        "n": ("n", ""),
        "model": ("Model", ""),
        "method": ("Best", ""),
        "tied": ("Tied with", ""),
        "ratio": ("MSE ratio", ""),
        "over_floor": ("MSE / floor", ".2f"),
        "power": ("Power", ".2f"),
    }
    table = layouts.columns(shown, "", columns)
    table.notes.append(f"{gain.notes_on(shown, goals)} {gain.ON_THE_BEST}")
    table.notes += layouts.on_few_allocations(rows)
    return table
