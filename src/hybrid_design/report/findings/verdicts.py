"""Our verdicts on the paper's numbers and claims, in words."""

from collections import Counter
from typing import NamedTuple

import pandas as pd

from hybrid_design.common.messages import joined, listing
from hybrid_design.paper import claims, comparison, grid
from hybrid_design.report import layouts
from hybrid_design.study.results import Cell

_ITEMS = {"1": 15, "2": 75}  # an OLS table has 60: its estimates and the cell means
_ASYMPTOTIC = ("randomness", "outliers")  # judged at the largest n, not at the paper's main cell
_MAIN_CLAIM = "(1)"
_COUNTED = {
    "holds": ("holds", "hold"),
    "holds in part": ("holds in part", "hold in part"),
    "fails": ("fails", "fail"),
    "inconclusive": ("is inconclusive", "are inconclusive"),
}

ON_NUMBERS = (
    "A number reproduces if it is within four standard errors of the published one (|z| ≤ 4, or "
    "its t equivalent). The standard error allows for the Monte Carlo error of both runs, and for "
    "the paper's rounding. Stars and p-values are compared through Tukey's statistic. With fewer "
    f"than {comparison.ENOUGH} realizations, agreement is inconclusive."
)
ON_CLAIMS = (
    "Each claim is split into checks. Most give the ratio of the first design's value to the "
    "second's, with a 95% interval that treats realizations as the independent units. “Equals” "
    f"holds if the interval lies within {claims.EQUAL[0]} to {claims.EQUAL[1]}, “is no worse than” "
    f"if it lies below {claims.EQUAL[1]}, and “beats” if the adjusted p-value is under 0.05. A "
    f"claim about a slope allows a margin of {claims.SLOPE_MARGIN}. A claim holds in part if some "
    "of its checks hold and others fail."
)


class Verdict(NamedTuple):
    name: str
    verdict: str
    text: str
    detail: str = ""
    where: str = ""  # such as " at n = 100"


def tables_headline(compared: pd.DataFrame) -> str:
    wholes = compared[compared.item == comparison.WHOLE]
    if wholes.empty:
        return "No part of this study has a published value to compare with."
    endings = {
        "reproduced": ("reproduces", "reproduce"),
        "differs": ("differs", "differ"),
        "inconclusive": ("needs more realizations to tell", "need more realizations to tell"),
    }
    sentences = []
    for verdict, (singular, plural) in endings.items():
        names = list(wholes.table[wholes.verdict == verdict])
        if len(names) == 1:
            sentences.append(f"Table {names[0]} {singular}.")
        elif names:
            sentences.append(f"Tables {joined(names)} {plural}.")
    counts = compared[compared.item != comparison.WHOLE].table.value_counts()
    if any(count < _ITEMS.get(table, 60) for table, count in counts.items()):
        sentences.append("Only the parts of the tables that this study ran were compared.")
    return " ".join(sentences)


def plain_findings(tables: list[Verdict], judged: list[Verdict]) -> list[str]:
    """What a reader should know first: a table that differs, the main claim, and what fails."""
    sentences = [each.detail for each in tables if each.verdict == "differs"]
    for each in judged:
        if each.name == _title(_MAIN_CLAIM):
            verdict = "is inconclusive" if each.verdict == "inconclusive" else each.verdict
            sentences.append(f"The main claim {verdict}{each.where}: “{each.text}”")
    theirs = [each for each in judged if each.name != _title("outliers")]
    for each in theirs:
        if each.verdict == "fails" and each.name != _title(_MAIN_CLAIM):
            sentences.append(f"This claim fails{each.where}: “{each.text}”")
    counts = Counter(each.verdict for each in theirs)
    if len(theirs) > 1:
        tally = joined([f"{counts[v]} {_COUNTED[v][counts[v] > 1]}" for v in _COUNTED if counts[v]])
        ending = "." if counts["fails"] else "; none fails."
        sentences.append(
            f"Of the paper's {len(theirs)} claims that this run can judge, {tally}{ending}"
        )
    return sentences


def on_stars(tukey: pd.DataFrame) -> str:
    """Say where one cell's Tukey tests and its paired tests disagree, at the 5% level."""
    both = tukey.dropna(subset=["p_value", "paired_p_value"])
    differing = both[(both.p_value < 0.05) != (both.paired_p_value < 0.05)]
    missed = differing[differing.paired_p_value < 0.05]
    if differing.empty:
        return ""
    text = (
        f"The paired test and Tukey's disagree on {len(differing)} of {len(both)} pairs of "
        f"designs. The paired test alone is significant for {len(missed) or 'none'} of those, and "
        f"Tukey's alone for {len(differing) - len(missed) or 'none'}."
    )
    for row in missed.query("model == 'LNL' and design_a == 'M' and design_b == 'MG'").itertuples():
        text += (
            f" Tukey's test misses the paper's key comparison, MG against M under model LNL: it "
            f"gives p = {row.p_value:.2f}, and the paired test {row.paired_p_value:.1g}."
        )
    return text


def not_judged(compared: pd.DataFrame, judged: pd.DataFrame) -> list[str]:
    """What a study that follows the paper only in part cannot speak to."""
    tables = [
        name for name in ("1", "2", *grid.OLS_TABLES.values()) if name not in set(compared.table)
    ]
    missing = [f"Table {name}" for name in tables]
    missing += [_title(claim) for claim in claims.STATEMENTS if claim not in set(judged.claim)]
    line = "Not judged, as they need other settings or companion studies"
    return [f"{line}: {'; '.join(missing)}."] if missing else []


def table_findings(compared: pd.DataFrame) -> list[Verdict]:
    findings = []
    for table, part in compared.groupby("table"):
        verdict, items = part.verdict.iloc[0], part.iloc[1:]
        text = f"{(items.verdict == 'reproduced').sum()} of {len(items)} compared values reproduce"
        if (items.verdict == "inconclusive").all():
            text = f"There are too few realizations to judge the {len(items)} compared values"
        if len(items) < _ITEMS.get(table, 60):
            text += f" (the table has {_ITEMS.get(table, 60)})"
        if items.z.notna().any():
            text += f"; the largest |z| is {items.z.abs().max():.1f}"
        stars = items[items.kind == "stars"]
        if len(stars):
            same = (stars.published == stars.ours).sum()
            text += f". This run gives exactly the paper's stars in {same} of those comparisons"
        detail, differing = "", list(items.item[items.verdict == "differs"])
        twins = [b for a, b in comparison.repeated_tables() if a == table]
        if twins and verdict == "differs":
            detail = (
                f"The published Table {table} repeats Table {twins[0]} in every number, though it "
                f"is for n = {part.n.iloc[0]}. Ours is the corrected table."
            )
        elif differing:
            detail = f"In Table {table}, these differ: {listing(differing, 5)}."
        findings.append(Verdict(f"Table {table}", verdict, text + ".", detail))
    return findings


def claim_findings(judged: pd.DataFrame) -> list[Verdict]:
    findings = []
    for claim, statement in claims.STATEMENTS.items():
        checks = judged[judged.claim == claim]
        if checks.empty:
            continue
        cells = dict(list(checks.groupby(["covariates", "n"], sort=False)))
        main, detail = checks, ""
        if len(cells) > 1:
            lead = list(cells)[-1] if claim in _ASYMPTOTIC else ("uniform", 100)
            lead = lead if lead in cells else next(iter(cells))
            main = cells.pop(lead)
            detail = (
                f"Judged with {layouts.cell_name(lead[0], int(lead[1]))}. "
                f"{_carry_over(main, cells)}"
            )
        verdict = claims.overall(main.verdict)
        detail = f"{_tally(main)} {detail}"
        where = "" if main.n.isna().any() else f" at n = {main.n.iloc[0]:.0f}"
        findings.append(Verdict(_title(claim), verdict, statement, detail.strip(), where))
    return findings


def _title(claim: str) -> str:
    if claim.startswith("("):
        return f"{'Observation' if claim[1].isdigit() else 'Conjecture'} {claim}"
    return "Outliers (our own)" if claim == "outliers" else claim[0].upper() + claim[1:]


def _tally(checks: pd.DataFrame) -> str:
    """Count the checks, and quote those that do not hold; if few hold, quote those too."""
    held = (checks.verdict == "holds").sum()
    text = f"{held} of {len(checks)} checks hold."
    leads = {"holds": "Borne out"} if 2 * held < len(checks) else {}
    for verdict, lead in (
        leads | {"fails": "Not borne out", "inconclusive": "Too close to call"}
    ).items():
        found = [
            f"“{row.check}”, measured at {layouts.interval(row.value, row.low, row.high)}"
            for row in checks[checks.verdict == verdict].itertuples()
        ]
        if len(found) > 4:
            found = [*found[:4], "and more"]
        if found:
            text += f" {lead}: {'; '.join(found)}."
    return text


def _carry_over(main: pd.DataFrame, others: dict[Cell, pd.DataFrame]) -> str:
    verdicts = {cell: claims.overall(checks.verdict) for cell, checks in others.items()}
    own, sizes = claims.overall(main.verdict), dict[str, dict[str, list[str]]]()
    for (covariates, n), verdict in verdicts.items():
        if verdict != own:
            sizes.setdefault(verdict, {}).setdefault(covariates, []).append(f"{n:,.0f}")
    same = list(verdicts.values()).count(own)
    text = f"The verdict is the same in {same} of the {len(others)} other settings"
    for verdict, by_set in sizes.items():
        cells = [f"at n = {joined(each)} ({covariates})" for covariates, each in by_set.items()]
        text += f"; it {_COUNTED[verdict][0]} {' and '.join(cells)}"
    return text + "."
