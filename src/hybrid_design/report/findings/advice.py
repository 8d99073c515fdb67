"""Sentences on which design to use, and with how many subjects."""

from typing import Any

import pandas as pd

from hybrid_design.common.messages import joined
from hybrid_design.report import layouts
from hybrid_design.report.tables.sample_size import on_small_pilot, subjects_needed
from hybrid_design.study.results import Goals

_MOST = 6  # sentences of one kind; the tables have the rest
_ON_THE_DEFAULT = (
    "Unless you name a design, a real trial switches to a simpler one in such cases. To plan for "
    "that, add the design named default to the study."
)


def fewest_subjects(sizes: pd.DataFrame, goals: Goals) -> list[str]:
    """Say which design needs the fewest subjects under each model. ``sizes`` has one test each."""
    sentences = []
    for (covariates, model), part in sizes.groupby(["covariates", "model"], sort=False):
        where = f"Under model {model}" + (
            f" ({covariates})" if sizes.covariates.nunique() > 1 else ""
        )
        aim = f"{100 * goals.target_power:g}% power"
        enough = part.n.fillna(part.extrapolated_n).fillna(part.high)
        if enough.isna().all():
            unreached = f"no design clearly reaches {aim} at the sizes that were run."
            why = [f"there is no number to give. {text}" for text in on_small_pilot(part)]
            sentences.append(f"{where}, {why[0] if why else unreached}")
            continue
        ranked = part.assign(
            key=part.n.fillna(part.extrapolated_n).fillna(0), enough=enough
        ).dropna(subset="enough")
        first, *others = ranked.sort_values(["key", "enough"]).itertuples()
        limit = first.enough if pd.isna(first.high) else first.high
        tied = [row.design for row in others if _least_n(row) <= limit]
        text = f"{where}, the number of subjects for {aim} is "
        text += f"{subjects_needed(first)} with {first.design}"
        reference = next(part[part.design == goals.reference].itertuples())
        if goals.reference not in (first.design, *tied) and subjects_needed(reference) != "–":
            text += f", and {subjects_needed(reference)} with {goals.reference}"
        ties = f" {joined(tied)} may need no more subjects than {first.design}." if tied else ""
        sentences.append(f"{text}.{ties}")
    return _first_few(sentences)


def _least_n(row: Any) -> float:
    """An extrapolated n is rough, so a tenth less may do."""
    if not pd.isna(row.extrapolated_n):
        return float(row.extrapolated_n / 1.1)
    return 0 if pd.isna(row.low) else float(row.low)


def too_few_allocations(power: pd.DataFrame) -> list[str]:
    """Warn where a design's draws repeat so often that its test cannot reject at all."""
    power, sentences = power[power.test == "randomization"], []
    starved = power[power.unbounded >= 0.05]
    for (covariates, n, design), part in starved.groupby(["covariates", "n", "design"], sort=False):
        cell = power[(power.covariates == covariates) & (power.n == n)]
        strongest = cell.loc[cell.power.idxmax()]
        own = part[part.model == strongest.model].iloc[0]
        text = (
            f"At n = {n} ({covariates}), {design} repeats allocations so often that "
            f"{own.unbounded:.0%} of its trials could not reject, however large the effect."
        )
        if strongest.design != design:
            text += f" Under model {own.model} its power is {own.power:.2f}, where "
            text += f"{strongest.design} has {strongest.power:.2f}."
        sentences.append(text)
    if sentences and "default" not in set(power.design):
        return [*_first_few(sentences), _ON_THE_DEFAULT]
    return _first_few(sentences)


def who_beats(tradeoff: pd.DataFrame, reference: str) -> list[str]:
    """Say which designs have a clearly lower MSE than the reference, in each cell."""
    sentences = []
    for cell, part in tradeoff.groupby(["covariates", "n"], sort=False):
        better, clauses = part[part.high < 1], []
        for design, wins in better.groupby("design", sort=False):
            gains = [f"{row.model} ({1 - row.ratio:.0%} less)" for row in wins.itertuples()]
            clauses.append(f"by {design} under {joined(gains)}")
        unbeaten = [model for model in part.model.unique() if model not in set(better.model)]
        text = f"With {layouts.cell_name(*cell)}, "
        if not clauses:
            text += f"no design has a clearly lower MSE than {reference}."
        else:
            text += f"{reference} is beaten on MSE {'; '.join(clauses)}."
            text += f" No design clearly beats it under {joined(unbeaten)}." if unbeaten else ""
        sentences.append(text)
    return _first_few(sentences)


def is_inflated(power: pd.DataFrame, alpha: float) -> pd.Series:
    """Whether a t-test rejects far too often when treatment does nothing."""
    return (power.test == "t") & (power["size"] - 3 * power.size_mcse > 1.5 * alpha)


def invalid_tests(power: pd.DataFrame, alpha: float, test: str) -> list[str]:
    inflated = power[is_inflated(power, alpha)]
    sentences = []
    for design, part in inflated.groupby("design", sort=False):
        worst = part.loc[part["size"].idxmax()]
        sentences.append(
            f"Do not rely on {test} with {design}: its type I error rate is "
            f"{worst['size']:.2f} under model {worst.model} at n = {worst.n} ({worst.covariates}), "
            "which inflates its power."
        )
    return _first_few(sentences)


def _first_few(sentences: list[str]) -> list[str]:
    rest = len(sentences) - _MOST
    return (
        [*sentences[:_MOST], f"The tables have {rest} more such cases."] if rest > 1 else sentences
    )
