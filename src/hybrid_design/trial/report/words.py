"""What the commands print of an assignment and of an analysis."""

import math
from collections.abc import Mapping

from hybrid_design.analysis.risks import RiskRatio
from hybrid_design.common.messages import listing
from hybrid_design.trial.analyzing.results import ON_LOST_LEVELS, AnalysisResults, Effect
from hybrid_design.trial.data import TrialData
from hybrid_design.trial.labels import legend
from hybrid_design.trial.specified import (
    estimand_in_words,
    groups_in_words,
    is_dominated,
    specified_in_words,
)


def assignment_in_words(trial: TrialData) -> str:
    roster, units, counted = trial.roster, trial.roster.units, trial.plan.counted
    batch, new = trial.batches[-1], trial.allocation[roster.before :]
    lines = [
        batch.source.account,
        f"Assigned {len(new)} subject{'s' * (len(new) != 1)} with {trial.design}: {counted(new)}.",
    ]
    if roster.before:
        everyone = counted(trial.allocation)
        lines.append(f"This is batch {len(trial.batches)}. With the earlier ones: {everyone}.")
    lines.append(legend(trial.plan.labels, trial.plan.factors))
    columns = [f"{roster.ids.column}: id"]
    if units.column:
        whole = counted(units.of_subjects(trial.allocation))
        lines.append(f"They are in {len(units)} clusters, which were assigned whole: {whole}.")
        columns.append(f"{units.column}: cluster")
    columns += [f"{name}: {how}" for name, how in roster.covariates.used.items()]
    columns += [f"{name}: not used, as {why}" for name, why in roster.covariates.unused.items()]
    seed = "" if batch.seed is None else f", with seed {batch.seed}"
    lines += [f"Picked from {len(trial.reference) + 1} allocations{seed}."]
    lines.append(f"The analysis will estimate the effect by {specified_in_words(trial)}.")
    if is_dominated(units.codes):
        lines.append(f"Its estimand is {estimand_in_words(True)}.")
    lines.append("Columns:")
    lines += [f"  {line}" for line in columns]
    lines += [f"{'Warning' if note in trial.warnings else 'Note'}: {note}" for note in trial.notes]
    return "\n".join(filter(None, lines))


def analysis_in_words(found: AnalysisResults, plots: Mapping[str, str]) -> str:
    """``plots`` says where an outcome's null distribution was saved."""
    parts = ["\n".join(_effect(effect, found, plots)) for effect in found.effects]
    lines = [found.account, "\n\n".join(parts)]
    if found.effects[0].contrasts:
        plan = found.trial.plan
        lines.append(f"\n{legend(plan.labels, plan.factors)} {on_contrasts(found)}")
    elif len(parts) > 1:
        lines.append(
            "\nThe adjusted p-values allow for testing several outcomes. The intervals do not."
        )
    return "\n".join([*lines, *(f"Warning: {text}" for text in found.warnings)])


def _effect(effect: Effect, found: AnalysisResults, plots: Mapping[str, str]) -> list[str]:
    test, form, who = effect.test, format_for(effect), f"{effect.subjects} subjects"
    if effect.clusters:
        who += f" in {effect.clusters} clusters"
    if found.batches > 1:
        who += f" from {found.batches} batches"
    how = f"joined by {found.joined_by}" if found.joined_by else "in the trial's order"
    lines = [f"Outcome {effect.outcome}, {how}: {who}, {found.designs}"]
    if effect.is_own_statistic:
        p_value = f"{test.p_value:.3g} ({found.alternative}; {effect.allocations} allocations)"
        notes = (f"Note: {note}" for note in effect.notes)
        lines += [f"Statistic: {test.estimate:.4g}", f"p-value: {p_value}"]
        return [*lines, *_beside(effect, found), *notes]
    for arm in effect.arms:
        sd = "" if arm.sd is None else f", sd {arm.sd:{form}}"
        mean = f", mean {arm.mean:{form}}" if arm.n else ""
        lines.append(f"  {arm.label}: n {arm.n}{mean}{sd}")
    if effect.events:
        counts = zip(effect.events, effect.arms, strict=True)
        texts = (f"{each.events} of {each.subjects} in {arm.label}" for each, arm in counts)
        lines.append(f"Events: {', '.join(texts)}")
    if effect.contrasts:
        p_value = _p_value(effect, "exact", len(found.effects), "outcomes")
        lines.append(f"No difference between any arms: p-value {p_value}")
        lines += _beside(effect, found)
        for each in effect.contrasts:
            lines += [f"{each.contrast}:", *(f"  {line}" for line in _estimate(each, found))]
    else:
        lines += _estimate(effect, found)
    lines += [f"Note: {note}" for note in effect.all_notes]
    if effect.outcome in plots:
        lines.append(f"The null distribution is in {plots[effect.outcome]}")
    return lines


def _estimate(effect: Effect, found: AnalysisResults) -> list[str]:
    test, form, is_one_of_more = effect.test, format_for(effect), len(found.trial.plan.ratio) > 2
    what, how, level = effect.estimand, "difference in means", f"{100 * found.confidence:g}%"
    what += f" ({effect.other_interval})" if effect.other_interval else ""
    if effect.adjusted_for:
        how = f"covariate-adjusted for {listing(effect.adjusted_for, 6)}"
    how += ", within the other factors' levels" * bool(found.trial.plan.factors)
    kind = found.alternative + ", studentized" * effect.is_studentized
    kind += ", with a jackknife" * effect.has_jackknife
    kind += "" if effect.is_exact else ", approximate"
    others = "comparisons" if is_one_of_more else "outcomes"
    how += "" if is_one_of_more else f"{';' if effect.adjusted_for else ','} {effect.contrast}"
    lines = [f"Estimand: {estimand_in_words(effect.is_over_clusters)}"] if effect.clusters else []
    lines += [
        f"Estimate: {test.estimate:{form}} ({how})",
        f"p-value: {_p_value(effect, kind, len(found.estimates), others)}",
        f"{level} interval for {what}: {interval_in_words(*test.interval, form)}",
    ]
    if effect.risk_ratio:
        lines.append(f"Risk ratio: {ratio_in_words(effect.risk_ratio, level)}")
    return [*lines, *_beside(effect, found)]


def _beside(effect: Effect, found: AnalysisResults) -> list[str]:
    lines = [f"{name}: {in_short(each, found)}" for name, each in effect.beside.items()]
    if effect.partners:
        lines.append(
            f"The main result uses whole {groups_in_words(found.trial)}, and so leaves out "
            f"{effect.partners} subject{'s' * (effect.partners > 1)} matched with a dropout."
        )
    return lines


def in_short(effect: Effect, found: AnalysisResults) -> str:
    test, p_value = effect.test, f"p = {effect.test.p_value:.3g}"
    if effect.is_own_statistic or len(effect.arms) > 2:
        return p_value
    form = format_for(effect)
    ends = interval_in_words(*test.interval, form)
    return f"{test.estimate:{form}} ({100 * found.confidence:g}% interval {ends}; {p_value})"


def _p_value(effect: Effect, kind: str, count: int, of_what: str) -> str:
    text = f"{effect.test.p_value:.3g} ({kind}; {effect.allocations} allocations)"
    adjusted = f"; adjusted for {count} {of_what}: {effect.adjusted_p_value:.3g}"
    return text + adjusted * (count > 1)


def on_contrasts(found: AnalysisResults) -> str:
    """How the comparisons among more than two arms were tested."""
    how = "Each comparison was tested by re-randomizing its two arms, with the others held fixed."
    if found.trial.plan.factors:
        how = (
            "Each factor's main effect is averaged over the levels of the others, with the weights "
            "of a regression on them, and was tested by re-randomizing it within those levels."
        )
        if not all(arm.n for effect in found.effects for arm in effect.arms):
            how += ON_LOST_LEVELS
    why = "after several batches" if found.batches > 1 else f"under design {found.design}"
    exact = "exact" if found.estimates[0].is_exact else "approximate"
    return (
        f"{how} That test is {exact} {why}. The adjusted p-values allow for the "
        f"{len(found.estimates)} comparisons, by Holm's method; the intervals do not."
    )


def ratio_in_words(ratio: RiskRatio, level: str) -> str:
    low, high = ratio.interval
    found = f"{ratio.estimate:.3g}" if math.isfinite(ratio.estimate) else "not defined"
    ends = f"{low:.3g} to {high:.3g}" if math.isfinite(high) else f"{low:.3g} or more"
    return found if (low, high) == (0, math.inf) else f"{found} ({level} interval {ends})"


def format_for(effect: Effect) -> str:
    (low, high), digits = effect.test.interval, 4
    values = [effect.test.estimate, *(arm.mean for arm in effect.arms if arm.n)]
    largest = max(map(abs, values))
    if 0 < high - low < math.inf:  # enough to tell the ends apart
        digits += max(0, int(math.log10(max(-low, high) / (high - low))))
    if largest > 999:  # the whole part and a decimal, in place of an exponent
        digits = max(digits, len(f"{largest:.0f}") + 1)
    return f".{digits}g"


def interval_in_words(low: float, high: float, form: str) -> str:
    if math.isfinite(low) and math.isfinite(high):
        return f"{low:{form}} to {high:{form}}"
    if math.isfinite(low):
        return f"{low:{form}} or more (unbounded above)"
    if math.isfinite(high):
        return f"{high:{form}} or less (unbounded below)"
    return "unbounded at both ends, as no effect can be ruled out at this level"
