"""The page of a trial's results: the numbers analysed, each estimate, and a paragraph to paste."""

import tempfile
from dataclasses import replace
from itertools import starmap, zip_longest
from pathlib import Path

from hybrid_design.analysis.risks import Events
from hybrid_design.common.messages import joined, option
from hybrid_design.io.atomic import check_ours, write_text
from hybrid_design.report.html import render
from hybrid_design.report.printed import Printed
from hybrid_design.trial.analyzing.results import PRODUCTS, AnalysisResults, Arm, Effect
from hybrid_design.trial.report.plots import plot_effects
from hybrid_design.trial.report.words import (
    format_for,
    in_short,
    interval_in_words,
    on_contrasts,
    ratio_in_words,
)
from hybrid_design.trial.specified import estimand_in_words, groups_in_words, specified_in_words

_MARK = "hybrid-design results"  # the page's generator, by which we know one of ours


def write_results(found: AnalysisResults, checksum: str, path: Path) -> None:
    if found.effects[0].is_own_statistic:
        raise ValueError("a statistic of your own has no estimate or interval to report")
    if path.suffix not in (".html", ".htm"):
        raise ValueError(f"{option('--report', 'the report')} must end in .html, unlike {path}")
    check_ours(path, "a page of results", f'content="{_MARK}"'.encode())
    level = f"{100 * found.confidence:g}%"
    with tempfile.TemporaryDirectory() as scratch:
        plot_effects(found.effects, level, plot := Path(scratch, "effects.png"))
        page = render(
            Path(__file__).with_name("templates") / "results.html",
            mark=_MARK,
            found=found,
            checksum=checksum,
            flow=_flow(found),
            estimates=_estimates(found, level),
            plot=plot,
            paragraph=" ".join(
                [_on_methods(found), *(_on(e, found, level) for e in found.effects)]
            ),
        )
    write_text(path, page)


def _flow(found: AnalysisResults) -> Printed:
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
    def described(arm: Arm, events: Events | None) -> str:
        if not arm.n:
            return "not known"
        if events:
            return f"{events.events:,} of {events.subjects:,} ({events.risk:.1%})"
        sd = "" if arm.sd is None else f" (sd {arm.sd:.3g})"
        return f"{arm.mean:{format_for(effect)}}{sd}"

    return list(starmap(described, zip_longest(effect.arms, effect.events or [])))


def _estimates(found: AnalysisResults, level: str) -> list[Printed]:
    """The main results, which take two tables with more than two arms, and those beside them."""

    def estimate(effect: Effect) -> list[str]:
        form = format_for(effect)
        return [f"{effect.test.estimate:{form}}", interval_in_words(*effect.test.interval, form)]

    def table(header: list[str], effects: list[Effect], cells: list[list[str]]) -> Printed:
        shown = 1 + (len(effects) > 1)
        rows = [
            [e.outcome, *row, *[f"{e.test.p_value:.3g}", f"{e.adjusted_p_value:.3g}"][:shown]]
            for e, row in zip(effects, cells, strict=True)
        ]
        return Printed("", ["Outcome", *header, "Adjusted p"][: len(rows[0])], rows)

    labels, columns = found.trial.plan.labels, ["Estimate", f"{level} interval", "p"]
    effects, contrasts = found.effects, found.estimates
    rows = [
        [e.outcome, e.contrast, name, f"{e.subjects:,}", *estimate(e), f"{e.test.p_value:.3g}"]
        for main in contrasts
        for name, e in main.beside.items()
    ]
    adjusted = ", adjusted for covariates" if all(e.adjusted_for for e in contrasts) else ""
    header = ["Outcome", "Comparison", "Analysis", "Subjects", *columns]
    beside = [Printed("Beside the main analysis", header, rows, labels=3)] if rows else []
    if len(labels) == 2:
        cells = [_by_arm(e) + estimate(e) for e in effects]
        main = table([*labels, *columns], effects, cells)
        return [replace(main, title="The main analysis" + adjusted), *beside]
    arms = table([*labels, "p for any difference"], effects, list(map(_by_arm, effects)))
    pairs = table(
        ["Comparison", *columns], contrasts, [[e.contrast, *estimate(e)] for e in contrasts]
    )
    pairs = replace(pairs, title="Each comparison" + adjusted, labels=2)
    return [replace(arms, title="All arms"), pairs, *beside]


def _on_methods(found: AnalysisResults) -> str:
    first, how = found.estimates[0], "the difference between the arms"
    if found.adjusted_for:
        how = f"least squares, adjusted for {joined(found.adjusted_for)}"
        if plain := [each.outcome for each in found.effects if not each.adjusted_for]:
            how += f" (but not for the effect on {joined(plain)})"
    how += " within the levels of the other factors" * bool(found.trial.plan.factors)
    side = "two-sided" if found.alternative == "two-sided" else f"one-sided ({found.alternative})"
    has_contrasts, scaled = bool(found.effects[0].contrasts), ""
    if studentized := [each.is_studentized for each in found.estimates if each.is_studentized]:
        scaled = " divided by its robust standard error"
        scaled += " where sizes are unequal" * (len(studentized) < len(found.estimates))
    text = (
        f"We analysed subjects in their assigned arms, and estimated each effect by {how}. "
        f"{_on_the_specified(found)} "
        f"The p-values are from a {side} randomization test of the estimate{scaled}, on "
        f"{first.allocations:,} {'' if has_contrasts else 'recorded '}allocations."
    )
    if first.clusters:
        text += " The test reassigned whole clusters."
    if any(each.has_jackknife for each in found.estimates):
        text += (
            " As the clusters' sizes were uneven, a t-test with jackknife (CR3) errors had to "
            "reject too, and we give the larger p-value."
        )
    if inverted := [e.outcome for e in found.estimates if not e.other_interval]:
        which = "The intervals"
        if len(inverted) < len(found.estimates):
            which += " that name no method" if has_contrasts else f" for {joined(inverted)}"
        text += f" {which} contain the effects that this test does not reject."
    if has_contrasts:
        text += (
            f" {on_contrasts(found)} The test of no difference between any arms is an exact "
            "randomization test of the variance of their means, on the recorded allocations."
        )
    elif len(found.effects) > 1:
        text += (
            f" Adjusted p-values allow for the {len(found.effects)} outcomes, by the maximum "
            "statistic (max-T) method; the intervals do not."
        )
    return text


def _on_the_specified(found: AnalysisResults) -> str:
    trial = found.trial
    is_adjusted = trial.batches[-1].analysis.adjusted
    recorded = set(trial.roster.covariates.sources if is_adjusted else [])
    if all(set(each.adjusted_for) - {PRODUCTS} == recorded for each in found.effects):
        return "That is the estimate that was specified at the assignment."
    return f"That departs from the assignment, which specified {specified_in_words(trial)}."


def _p_value(effect: Effect, count: int) -> str:
    adjusted = f", adjusted {effect.adjusted_p_value:.3g}" if count > 1 else ""
    return f"p = {effect.test.p_value:.3g}{adjusted}"


def _on_estimate(effect: Effect, found: AnalysisResults, level: str) -> str:
    test, form = effect.test, format_for(effect)
    kind = "adjusted " * bool(effect.adjusted_for) + "risk " * bool(effect.events) + "difference"
    if len(found.trial.plan.ratio) > 2:
        kind += f" between {joined([arm.label for arm in effect.arms])}"
    method = f", {effect.other_interval}" if effect.other_interval else ""
    ends, p_value = interval_in_words(*test.interval, form), _p_value(effect, len(found.estimates))
    text = f" The {kind} was {test.estimate:{form}} ({level} interval {ends}{method}; {p_value})."
    if effect.risk_ratio:
        text += f" The risk ratio was {ratio_in_words(effect.risk_ratio, level)}."
    if effect.other_interval and effect.adjusted_for:
        text += " With so few events, the intervals and the ratio are not adjusted."
    if effect.clusters:
        text += f" The estimand is {estimand_in_words(effect.is_over_clusters)}."
    if effect.unadjusted:
        text += f" Without adjustment, the difference was {in_short(effect.unadjusted, found)}."
    if effect.all_available:
        text += (
            f" Using whole {groups_in_words(found.trial)} left out {effect.partners:,} more, who "
            f"had an outcome. From all {effect.all_available.subjects:,} available subjects, the "
            f"estimate was {in_short(effect.all_available, found)}."
        )
    return text


def _on(effect: Effect, found: AnalysisResults, level: str) -> str:
    arms = [
        f"{text} in {arm.label}" for text, arm in zip(_by_arm(effect), effect.arms, strict=True)
    ]
    what = "events were" if effect.events else "mean was"
    overall = f" (for any difference, {_p_value(effect, len(found.effects))})"
    text = f"For {effect.outcome}, the {what} {joined(arms)}{overall if effect.contrasts else ''}."
    counts = {
        "cluster" if found.is_by_cluster else "subject": len(effect.left_out),
        "row": effect.blank_rows,
    }
    if lost := [f"{n:,} {noun}{'s' * (n > 1)}" for noun, n in counts.items() if n]:
        text += f" We left out {joined(lost)} for lack of this outcome"
        text += ", and that loss depended on the arm." if effect.is_loss_uneven else "."
    return text + "".join(_on_estimate(each, found, level) for each in effect.contrasts or [effect])
