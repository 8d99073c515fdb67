"""What changes with n, in words: which design is best, from which n, and how its gain fades."""

from collections.abc import Iterator
from itertools import groupby
from typing import NamedTuple

import numpy as np
import pandas as pd

from hybrid_design.analysis.convergence import is_unbeaten, over_the_floor, wins
from hybrid_design.common.messages import joined, named
from hybrid_design.report.layouts import ONE_REALIZATION
from hybrid_design.report.printed import number
from hybrid_design.report.tables.across_n import on_beating
from hybrid_design.study.results import Goals


class AcrossSizes(NamedTuple):
    lead: str
    by_model: list[str]
    terms: str = ""  # says what beating and the floor mean


class _Field(NamedTuple):
    """The design that the sentences follow, and the designs that it is measured against."""

    leader: str
    contenders: list[str]  # the leader or, if it is a hybrid, all the hybrids
    rivals: list[str]


def answer(
    gain: pd.DataFrame,
    ratios: pd.DataFrame,
    slopes: pd.DataFrame | None,
    goals: Goals,
    hybrids: list[str],
) -> AcrossSizes:
    """Word one set of covariates' rows of the tables ``gain``, ``ratios`` and ``convergence``."""
    rows = over_the_floor(gain)
    if rows.mcse.isna().all():
        return AcrossSizes(f"{ONE_REALIZATION} So no design can be told from another.", [])
    hidden = list(rows.model[~rows.is_shown].unique())
    contests = wins(ratios, rows, goals.alpha, goals.realizations, goals.has_pilot)
    rows = rows.assign(unbeaten=is_unbeaten(rows, contests))[rows.is_shown]
    field = _field(rows, hybrids)
    contests = contests[
        contests.design_b.isin(field.contenders) & contests.design_a.isin(field.rivals)
    ]
    by_model = []
    for model, part in rows.groupby("model", sort=False):
        sentences = [f"Under model {model}, {_who_is_best(part)}."]
        sentences += _who_beats_whom(contests[contests.model == model], field)
        sentences += _how_far_from_the_floor(part, field, slopes)
        sentences.append(_against_regression(gain[gain.model == model], field.leader, goals))
        by_model.append(" ".join(filter(None, sentences)))
    if hidden:
        by_model.append(f"Under {named('model', hidden)}, every design is on the noise floor.")
    terms = (
        f"{on_beating(goals)} So a design can be beaten here by a gap that counts as a tie when we "
        "compare it with regression adjustment. “From” an n means at every larger size too."
    )
    if rows.has_floor.any():
        terms += (
            " The noise floor is the MSE that the noise alone causes, which no design can beat."
        )
    return AcrossSizes(" ".join(_lead(rows, contests, field)), by_model, terms)


def _field(rows: pd.DataFrame, hybrids: list[str]) -> _Field:
    """The leader is beaten least often. A tie goes to a hybrid, and then to the lower MSE."""

    def rank(design: str) -> tuple[int, bool, float]:
        own = rows[rows.design == design]
        return -own.unbeaten.sum(), design not in hybrids, np.log(own.mse.clip(1e-300)).mean()

    designs = list(rows.design.unique())
    leader = min(designs, key=rank)
    are_hybrids = leader in hybrids and len(hybrids) < len(designs)
    contenders = hybrids if are_hybrids else [leader]
    return _Field(leader, contenders, [each for each in designs if each not in contenders])


def _lead(rows: pd.DataFrame, contests: pd.DataFrame, field: _Field) -> Iterator[str]:
    where = (
        f"at n = {_span(rows.n)}" if rows.n.nunique() == 1 else f"at every n from {_span(rows.n)}"
    )
    where += ", under every model" if rows.model.nunique() > 1 else ""
    if always := _never_beaten(rows):
        yield f"{_are(always)} unbeaten {where}."
    else:
        yield f"No design is unbeaten {where}, but {field.leader} is most often."
    contests = contests[contests.model.isin(rows.model)]
    if not (record := _record(contests, "model")):
        return
    clauses = [f"under {joined(models)} {when}" for when, models in record.items()]
    yield f"{_beat(field.contenders)} every other design {', and '.join(clauses)}."
    won = [model for models in record.values() for model in models]
    gains = {model: _gains(rows[rows.model == model], field) for model in won}
    model = max(gains, key=lambda each: gains[each].max())
    peak, last = gains[model].idxmax(), gains[model].index.max()
    text = (
        f"Against the best of those, {field.leader} lowers the MSE by up to "
        f"{_percent(gains[model][peak])}"
    )
    fading = f" That gain fades to {_percent(gains[model][last])} by n = {last:,}."
    yield f"{text}, under {model} at n = {peak:,}.{fading if peak < last else ''}"


def _gains(rows: pd.DataFrame, field: _Field) -> pd.Series:
    """By n, the share of the best rival's MSE that the leader saves."""
    mse = rows.pivot(index="n", columns="design", values="mse")
    return 1 - mse[field.leader] / mse[field.rivals].min(axis=1)


def _never_beaten(rows: pd.DataFrame) -> list[str]:
    is_always = rows.groupby("design", sort=False).unbeaten.all()
    return list(is_always.index[is_always])


def _who_is_best(rows: pd.DataFrame) -> str:
    if always := _never_beaten(rows):
        if len(always) == rows.design.nunique() > 1:
            return "no design clearly beats another"
        at_every_n = " at every n" * (rows.n.nunique() > 1)
        return f"the design{'s' * (len(always) > 1)} {_are(always)} unbeaten{at_every_n}"
    lowest = rows.loc[rows.groupby("n").mse.idxmin()]
    runs = groupby(lowest.itertuples(), lambda row: row.design)
    clauses = [
        f"{design} at n = {_span(pd.Series([row.n for row in run]))}" for design, run in runs
    ]
    return f"the best design is {joined(clauses)}"


def _who_beats_whom(contests: pd.DataFrame, field: _Field) -> Iterator[str]:
    """Contenders with the same record share a sentence."""
    records: dict[str, list[str]] = {}
    for design in field.contenders:
        record = _record(contests[contests.design_b == design], "design_a")
        if clauses := [f"{joined(rivals)} {when}" for when, rivals in record.items()]:
            records.setdefault(", and ".join(clauses), []).append(design)
    for text, designs in records.items():
        yield f"{_beat(designs)} {text}."


def _record(contests: pd.DataFrame, column: str) -> dict[str, list[str]]:
    """The column's values, by the sizes at which all their contests are won."""
    record: dict[str, list[str]] = {}
    for value, part in contests.groupby(column, sort=False):
        if when := _when(part.groupby("n").b_wins.all()):
            record.setdefault(when, []).append(value)
    return record


def _when(is_won: pd.Series) -> str:
    """For example "from n = 50". A gain that has faded at the largest n gets the sizes before."""
    sizes = [f"{n:,}" for n in is_won.index[is_won]]
    lasting = is_won[::-1].cummin().sum()
    if lasting > 1:
        return "at every n" if is_won.all() else f"from n = {sizes[-lasting]}"
    return f"at n = {joined(sizes)}" if sizes else ""


def _how_far_from_the_floor(
    rows: pd.DataFrame, field: _Field, slopes: pd.DataFrame | None
) -> Iterator[str]:
    """Compare the leader with the floor, and also the rival that is best at the largest n."""
    last = rows[(rows.n == rows.n.max()) & rows.design.isin(field.rivals)]
    designs = [field.leader, *last.nsmallest(1, "mse").design]
    if rows.has_floor.all():
        first, *others = (_course(rows[rows.design == each], "over_floor") for each in designs)
        text = f"As a multiple of the noise floor, {field.leader}'s MSE {first}"
        yield text + "".join(f", and {designs[1]}'s {each}" for each in others) + "."
    if slopes is not None:
        found = slopes[slopes.model == rows.model.iloc[0]].set_index("design").slope.dropna()
        texts = [f"{number(found[each], '.1f')} for {each}" for each in designs if each in found]
        if texts:
            part = "the part above the floor" if rows.has_floor.all() else "the MSE"
            yield f"On log axes, {part} has the slope {joined(texts)}."


def _against_regression(gain: pd.DataFrame, leader: str, goals: Goals) -> str:
    own = gain[(gain.design == leader) & (gain.estimator == "difference") & (gain.ratio > 0)]
    if own.n.nunique() < gain.n.nunique():
        return ""
    yardstick = f"{goals.reference} with regression adjustment"
    return f"As a ratio to the MSE of {yardstick}, {leader}'s {_course(own, 'ratio')}."


def _course(rows: pd.DataFrame, column: str) -> str:
    """For example "goes from 7.60 to 1.06", between the smallest n and the largest."""
    first, last = (number(value, "#.3g") for value in rows.sort_values("n")[column].iloc[[0, -1]])
    return f"is {first}" if first == last else f"goes from {first} to {last}"


def _percent(share: float) -> str:
    return "nearly 100%" if share > 0.995 else f"{share:.0%}"


def _span(sizes: pd.Series) -> str:
    return " to ".join(f"{n:,}" for n in sorted({sizes.min(), sizes.max()}))


def _beat(designs: list[str]) -> str:
    return f"{joined(designs)} {'beats' if len(designs) == 1 else 'beat'}"


def _are(designs: list[str]) -> str:
    return f"{joined(designs)} {'is' if len(designs) == 1 else 'are'}"
