"""The page of a trial's results: the numbers analysed, each estimate, and a paragraph to paste."""

import tempfile
from collections.abc import Iterator
from itertools import starmap, zip_longest
from pathlib import Path

from hybrid_design.analysis.risks import Events
from hybrid_design.common.messages import joined, option
from hybrid_design.io.atomic import check_ours, write_text
from hybrid_design.report.html import render
from hybrid_design.report.printed import Printed
from hybrid_design.trial.analyzing.results import PRODUCTS, AnalysisResults, Arm, Effect
from hybrid_design.trial.report import words
from hybrid_design.trial.report.plots import plot_effects

# This generator in a page's metadata shows that it is ours, and may be replaced.
_MARK = "hybrid-design results"


def write_results(found: AnalysisResults, checksum: str, path: Path) -> None:
    if found.effects[0].is_own_statistic:
        raise ValueError("a statistic of your own has no estimate or interval to report")
    if path.suffix not in (".html", ".htm"):
        raise ValueError(f"{option('--report', 'the report')} must end in .html, unlike {path}")
    check_ours(path, "a page of results", f'content="{_MARK}"'.encode())
    sentences = [_on_methods(found), *(_on_outcome(effect, found) for effect in found.effects)]
    with tempfile.TemporaryDirectory() as scratch:
        plot_effects(found.effects, found.level, plot := Path(scratch, "effects.png"))
        page = render(
            Path(__file__).with_name("templates") / "results.html",
            mark=_MARK,
            found=found,
            checksum=checksum,
            flow=_flow(found),
            estimates=_tables(found),
            plot=plot,
            paragraph=" ".join(sentences),
        )
    write_text(path, page)


def _flow(found: AnalysisResults) -> Printed:
    trial, arms = found.trial, found.trial.plan.arms
    counts = {"Subjects assigned": [(trial.allocation == arm).sum() for arm in arms]}
    if trial.roster.units.column:
        whole = trial.roster.units.of_subjects(trial.allocation)
        counts["Clusters assigned"] = [(whole == arm).sum() for arm in arms]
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
        return f"{arm.mean:{words.format_for(effect)}}{sd}"

    return list(starmap(described, zip_longest(effect.arms, effect.events or [])))


def _tables(found: AnalysisResults) -> list[Printed]:
    """Return one table of the arms' outcomes, and one of every estimate."""
    rows = [[effect.outcome, *_by_arm(effect)] for effect in found.effects]
    arms = Printed("Each arm", ["Outcome", *found.trial.plan.labels], rows)
    if found.effects[0].contrasts:
        arms.header.append("p for any difference")
        for row, effect in zip(rows, found.effects, strict=True):
            row.append(words.p_in_words(effect))

    rows = []
    for main in found.estimates:
        title = "Main, adjusted for covariates" if main.adjusted_for else "Main"
        for name, each in ({title: main} | main.beside).items():
            row = [each.outcome, each.contrast, name, f"{each.subjects:,}"]
            row += [words.estimate_in_words(each), words.interval_in_words(each)]
            row[-1] += f" ({each.other_interval})" if each.other_interval else ""
            row.append(f"{each.test.p_value:.3g}")
            if main.family:
                row.append(f"{each.adjusted_p_value:.3g}" if each is main else "")
            rows.append(row)
    header = ["Outcome", "Comparison", "Analysis", "Subjects", "Estimate"]
    header += [f"{found.level} interval", "p"]
    if found.estimates[0].family:
        header.append("Adjusted p")
    return [arms, Printed("Each comparison", header, rows, labels=3)]


def _on_methods(found: AnalysisResults) -> str:
    first, how = found.estimates[0], "the difference between the arms"
    outcomes: dict[str, list[str]] = {}  # by what they are adjusted for
    for each in found.effects:
        names = joined(each.adjusted_for) if each.adjusted_for else ""
        outcomes.setdefault(names and f"least squares, adjusted for {names}", []).append(
            each.outcome
        )
    ways = [
        (way or how) + f" (for {joined(names)})" * (len(outcomes) > 1)
        for way, names in outcomes.items()
    ]
    how = ", and by ".join(ways)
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
        is_constant = all(each.estimand == "a constant effect" for each in found.estimates)
        text += (
            f" {which} contain the {'constant ' * is_constant}effects that this test does not "
            "reject."
        )
    if has_contrasts:
        text += (
            f" {words.on_contrasts(found)} The test of no difference between any arms is an exact "
            "randomization test of the variance of their means, on the recorded allocations."
        )
    elif len(found.effects) > 1:
        text += f" {words.on_several_outcomes(found)}"
    return text


def _on_the_specified(found: AnalysisResults) -> str:
    trial = found.trial
    is_adjusted = trial.batches[-1].analysis.adjusted
    recorded = set(trial.roster.covariates.sources if is_adjusted else [])
    if all(set(each.adjusted_for) - {PRODUCTS} == recorded for each in found.effects):
        return "That is the estimate that was specified at the assignment."
    return f"That departs from the assignment, which specified {words.specified_in_words(trial)}."


def _on_outcome(effect: Effect, found: AnalysisResults) -> str:
    arms = [
        f"{text} in {arm.label}" for text, arm in zip(_by_arm(effect), effect.arms, strict=True)
    ]
    events = f"events ({effect.outcome} = {effect.event})" if effect.event else "events"
    what = f"{events} were" if effect.events else "mean was"
    overall = f" (for any difference, {words.in_short(effect, found)})" if effect.contrasts else ""
    text = f"For {effect.outcome}, the {what} {joined(arms)}{overall}."
    counts = {
        "cluster" if found.is_by_cluster else "subject": len(effect.left_out),
        "row": effect.blank_rows,
    }
    if lost := [f"{n:,} {noun}{'s' * (n > 1)}" for noun, n in counts.items() if n]:
        text += f" We left out {joined(lost)} for lack of this outcome"
        text += ", and that loss depended on the arm." if effect.is_loss_uneven else "."
    if effect.partners and not effect.contrasts:
        text += f" {words.on_partners(effect, found)}"
    for each in effect.contrasts or [effect]:
        text += " " + " ".join(_on_estimate(each, found))
    return text


def _on_estimate(effect: Effect, found: AnalysisResults) -> Iterator[str]:
    kind = "adjusted " * bool(effect.adjusted_for) + "risk " * bool(effect.events) + "difference"
    if len(found.trial.plan.ratio) > 2:
        kind += f" between {joined([arm.label for arm in effect.arms])}"
    yield f"The {kind} was {words.in_short(effect, found)}."
    if effect.risk_ratio:
        ratio = words.ratio_in_words(effect.risk_ratio, found.level)
        yield f"The {'adjusted ' * words.is_ratio_adjusted(effect)}risk ratio was {ratio}."
    if effect.other_interval and effect.adjusted_for:
        yield "With so few events, the intervals and the ratio are not adjusted."
    if effect.clusters:
        yield f"The estimand is {words.estimand_in_words(effect.is_over_clusters)}."
    if effect.unadjusted:
        yield f"Without adjustment, the difference was {words.in_short(effect.unadjusted, found)}."
    if effect.all_available:
        if len(found.trial.plan.ratio) > 2:
            yield words.on_partners(effect, found)
        yield (
            f"From all {effect.all_available.subjects:,} available subjects, the estimate was "
            f"{words.in_short(effect.all_available, found)}."
        )
