"""The page of a trial's results: the numbers analysed, each estimate, and a paragraph to paste."""

import os
import tempfile
from pathlib import Path

from hybrid_design.io.atomic import write_text
from hybrid_design.messages import joined, option
from hybrid_design.report.html import render
from hybrid_design.report.printed import Printed
from hybrid_design.trial.analyzing.results import Analysis, Effect
from hybrid_design.trial.report.plots import plot_effects
from hybrid_design.trial.report.words import (
    OVER_SUBJECTS,
    format_for,
    interval_in_words,
    ratio_in_words,
)

_MARK = "hybrid-design results"  # the page's generator, by which we know one of ours


def write_results(found: Analysis, path: Path) -> None:
    if found.effects[0].is_own_statistic:
        raise ValueError("a statistic of your own has no estimate or interval to report")
    if path.suffix not in (".html", ".htm"):
        raise ValueError(f"{option('--report', 'the report')} must end in .html, unlike {path}")
    if os.path.lexists(path) and f'content="{_MARK}"'.encode() not in path.read_bytes()[:500]:
        raise ValueError(f"{path} exists, and is not a page of results. Choose another name.")
    level = f"{100 * found.confidence:g}%"
    with tempfile.TemporaryDirectory() as scratch:
        plot_effects(found.effects, level, plot := Path(scratch, "effects.png"))
        page = render(
            Path(__file__).with_name("templates") / "results.html",
            mark=_MARK,
            found=found,
            flow=_flow(found),
            estimates=_estimates(found, level),
            plot=plot,
            paragraph=" ".join(
                [_on_methods(found), *(_on(e, found, level) for e in found.effects)]
            ),
        )
    write_text(path, page)


def _flow(found: Analysis) -> Printed:
    trial, arms = found.trial, found.effects[0].arms
    counts = {"Subjects assigned": [arm.assigned for arm in arms]}
    if trial.roster.units.column:
        whole = trial.roster.units.of_subjects(trial.allocation)
        counts["Clusters assigned"] = [int((whole == arm).sum()) for arm in trial.plan.arms]
    for effect in found.effects:
        counts[f"Subjects analysed for {effect.outcome}"] = [arm.n for arm in effect.arms]
        if effect.clusters:
            counts[f"Clusters analysed for {effect.outcome}"] = [
                arm.clusters for arm in effect.arms
            ]
    rows = [[what, *(f"{n:,}" for n in (*each, sum(each)))] for what, each in counts.items()]
    return Printed("", ["", *trial.plan.labels, "All"], rows)


def _by_arm(effect: Effect) -> list[str]:
    if effect.events:
        return [f"{each.events:,} of {each.subjects:,} ({each.risk:.1%})" for each in effect.events]
    form = format_for(effect)
    return [
        f"{arm.mean:{form}}" + ("" if arm.sd is None else f" (sd {arm.sd:.3g})")
        for arm in effect.arms
    ]


def _estimates(found: Analysis, level: str) -> Printed:
    header = ["Outcome", *found.trial.plan.labels, "Estimate", f"{level} interval", "p"]
    rows = []
    for effect in found.effects:
        test, form = effect.test, format_for(effect)
        ends = interval_in_words(*test.interval, form)
        rows.append(
            [
                effect.outcome,
                *_by_arm(effect),
                f"{test.estimate:{form}}",
                ends,
                f"{test.p_value:.3g}",
            ]
        )
        if len(found.effects) > 1:
            rows[-1].append(f"{effect.adjusted_p_value:.3g}")
    return Printed("", header + ["Adjusted p"] * (len(found.effects) > 1), rows)


def _on_methods(found: Analysis) -> str:
    first, how = found.effects[0], "the difference between the arms"
    if found.adjusted_for:
        how = f"least squares, adjusted for {joined(found.adjusted_for)}"
    side = "two-sided" if found.alternative == "two-sided" else f"one-sided ({found.alternative})"
    text = (
        f"We analysed subjects in their assigned arms, and estimated each effect by {how}. "
        f"The p-values are from a {side} randomization test of the estimate"
        f"{' over its robust standard error' if first.is_studentized else ''}, on "
        f"{first.allocations:,} recorded allocations."
    )
    if first.clusters:
        text += f" The test moved whole clusters, and the estimand is {OVER_SUBJECTS}."
    if inverted := [e.outcome for e in found.effects if not e.other_interval]:
        which = "The intervals" + f" for {joined(inverted)}" * (len(inverted) < len(found.effects))
        text += f" {which} hold the effects that this test does not reject."
    if len(found.effects) > 1:
        text += (
            f" Adjusted p-values allow for the {len(found.effects)} outcomes, by the largest "
            "statistic; the intervals do not."
        )
    return text


def _on(effect: Effect, found: Analysis, level: str) -> str:
    test, form = effect.test, format_for(effect)
    arms = [
        f"{text} in {arm.label}" for text, arm in zip(_by_arm(effect), effect.arms, strict=True)
    ]
    p_value = f"p = {test.p_value:.3g}"
    p_value += f", adjusted {effect.adjusted_p_value:.3g}" if len(found.effects) > 1 else ""
    method = f", {effect.other_interval}" if effect.other_interval else ""
    what, kind = ("events were", "risk difference") if effect.events else ("mean was", "difference")
    text = (
        f"For {effect.outcome}, the {what} {joined(arms)}. "
        f"The {'adjusted ' if found.adjusted_for else ''}{kind} was {test.estimate:{form}} "
        f"({level} interval {interval_in_words(*test.interval, form)}{method}; {p_value})."
    )
    if effect.risk_ratio:
        text += f" The risk ratio was {ratio_in_words(effect.risk_ratio, level)}."
    if effect.other_interval and found.adjusted_for:
        text += " With so few events, the intervals and the ratio are not adjusted."
    counts = {
        "cluster" if found.is_by_cluster else "subject": len(effect.left_out),
        "row": effect.blank_rows,
    }
    if lost := [f"{n:,} {noun}{'s' * (n > 1)}" for noun, n in counts.items() if n]:
        text += f" We left out {joined(lost)} for lack of this outcome"
        text += ", and that loss depended on the arm." if effect.is_loss_uneven else "."
    return text
