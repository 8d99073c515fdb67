"""An assignment and an analysis in words. The commands print these, and the pages reuse them."""

import math
from collections.abc import Mapping

from hybrid_design.analysis.risks import RiskRatio
from hybrid_design.common.messages import joined, listing, named
from hybrid_design.designs.imbalance import varying
from hybrid_design.trial.analyzing.results import ON_LOST_LEVELS, AnalysisResults, Effect
from hybrid_design.trial.data import TrialData
from hybrid_design.trial.labels import legend
from hybrid_design.trial.specified import is_dominated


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


def estimand_in_words(is_over_clusters: bool) -> str:
    if is_over_clusters:
        return (
            "the effect averaged over clusters, each of which counts the same, since one cluster "
            "has too many of the subjects for an average over them"
        )
    return "the effect averaged over subjects, so a larger cluster counts for more"


def specified_in_words(trial: TrialData) -> str:
    """Name the recorded analysis, in words that can follow "estimated by"."""
    analysis, roster = trial.batches[-1].analysis, trial.roster
    if analysis.adjusted:
        names = list(dict.fromkeys(roster.covariates.sources))
        which = joined(names) if 0 < len(names) <= 6 else f"the {len(names)} covariates"
        return f"least squares, adjusted for {which}"
    why = f", as there are too few {roster.units.noun} to adjust for the covariates"
    has_covariates = len(varying(roster.covariates.x)) > 0
    return "the difference in means" + why * (analysis.is_by_rule and has_covariates)


def groups_in_words(trial: TrialData) -> str:
    return "pairs" if trial.plan.ratio.total == 2 else "matched groups"


def analysis_in_words(found: AnalysisResults, plots: Mapping[str, str]) -> str:
    """``plots`` says where an outcome's null distribution was saved."""
    parts = ["\n".join(_effect(effect, found, plots)) for effect in found.effects]
    lines, plan = [found.account, "\n\n".join(parts)], found.trial.plan
    if found.effects[0].contrasts:
        lines.append(f"\n{legend(plan.labels, plan.factors)} {on_contrasts(found)}")
    elif len(parts) > 1:
        lines.append(f"\n{on_several_outcomes(found)}")
    return "\n".join([*lines, *(f"Warning: {text}" for text in found.warnings)])


def _effect(effect: Effect, found: AnalysisResults, plots: Mapping[str, str]) -> list[str]:
    lines = [_heading(effect, found)]
    if effect.is_own_statistic:
        lines.append(f"Statistic: {effect.test.estimate:.4g}")
        lines.append(f"p-value: {p_in_words(effect, found.alternative)}")
        lines += _beside(effect, found)
    elif effect.contrasts:
        p_value = p_in_words(effect, "exact")
        lines += [*_arms(effect), f"Test for any difference between the arms: p-value {p_value}"]
        lines += _beside(effect, found)
        for each in effect.contrasts:
            lines += [f"{each.contrast}:", *(f"  {line}" for line in _estimate(each, found))]
    else:
        lines += [*_arms(effect), *_estimate(effect, found)]
    lines += [f"Note: {note}" for note in effect.all_notes]
    if effect.outcome in plots:
        lines.append(f"The null distribution is in {plots[effect.outcome]}")
    return lines


def _heading(effect: Effect, found: AnalysisResults) -> str:
    batches, who = found.trial.batches, f"{effect.subjects} subjects"
    if effect.clusters:
        who += f" in {effect.clusters} clusters"
    if len(batches) > 1:
        who += f" from {len(batches)} batches"
    how = f"joined by {found.joined_by}" if found.joined_by else "in the trial's order"
    names = list(dict.fromkeys(batch.design for batch in batches))
    return f"Outcome {effect.outcome}, {how}: {who}, {named('design', names)}"


def _arms(effect: Effect) -> list[str]:
    lines, form = [], format_for(effect)
    for arm in effect.arms:
        sd = "" if arm.sd is None else f", sd {arm.sd:{form}}"
        mean = f", mean {arm.mean:{form}}" if arm.n else ""
        lines.append(f"  {arm.label}: n {arm.n}{mean}{sd}")
    if effect.events:
        counts = zip(effect.events, effect.arms, strict=True)
        texts = (f"{each.events} of {each.subjects} in {arm.label}" for each, arm in counts)
        lines.append(f"Events: {', '.join(texts)}")
    return lines


def _estimate(effect: Effect, found: AnalysisResults) -> list[str]:
    plan, how = found.trial.plan, "difference in means"
    if effect.adjusted_for:
        how = f"covariate-adjusted for {listing(effect.adjusted_for, 6)}"
    if plan.factors:
        how += ", within the other factors' levels"
    if len(plan.ratio) == 2:
        how += f"{';' if effect.adjusted_for else ','} {effect.contrast}"
    kind = found.alternative + ", studentized" * effect.is_studentized
    kind += ", with a jackknife" * effect.has_jackknife
    kind += "" if effect.is_exact else ", approximate"
    method = f" ({effect.other_interval})" if effect.other_interval else ""
    lines = [f"Estimand: {estimand_in_words(effect.is_over_clusters)}"] if effect.clusters else []
    lines += [
        f"Estimate: {estimate_in_words(effect)} ({how})",
        f"p-value: {p_in_words(effect, kind)}",
        f"{found.level} interval for {effect.estimand}{method}: {interval_in_words(effect)}",
    ]
    if effect.risk_ratio:
        ratio = ratio_in_words(effect.risk_ratio, found.level)
        lines.append(f"Risk ratio: {ratio}{', adjusted' * is_ratio_adjusted(effect)}")
    return [*lines, *_beside(effect, found)]


def _beside(effect: Effect, found: AnalysisResults) -> list[str]:
    lines = [f"{name}: {in_short(each, found)}" for name, each in effect.beside.items()]
    return [*lines, on_partners(effect, found)] if effect.partners else lines


def p_in_words(effect: Effect, test: str = "") -> str:
    """Return the p-value, the kind of ``test`` if that is given, and any adjusted p-value."""
    text = f"{effect.test.p_value:.3g}"
    if test:
        text += f" ({test}; {effect.allocations} allocations)"
    if effect.family:
        text += f"; adjusted for {effect.family}: {effect.adjusted_p_value:.3g}"
    return text


def in_short(effect: Effect, found: AnalysisResults) -> str:
    """Return "1.1 (95% interval 0.8 to 1.4; p = 0.01)", or only p for a test with no estimate."""
    p_value = f"p {'≤' if effect.is_p_a_bound else '='} {p_in_words(effect)}"
    if effect.is_own_statistic or len(effect.arms) > 2:
        return p_value
    method = f", {effect.other_interval}" if effect.other_interval else ""
    interval = f"{found.level} interval {interval_in_words(effect)}{method}"
    return f"{estimate_in_words(effect)} ({interval}; {p_value})"


def is_ratio_adjusted(effect: Effect) -> bool:
    """With few events, the risk ratio is not adjusted even if the difference is."""
    return bool(effect.adjusted_for and not effect.other_interval)


def on_partners(effect: Effect, found: AnalysisResults) -> str:
    return (
        f"The main result uses whole {groups_in_words(found.trial)}, and so leaves out "
        f"{effect.partners} subject{'s' * (effect.partners > 1)} matched with a dropout."
    )


def on_several_outcomes(found: AnalysisResults) -> str:
    return (
        f"The adjusted p-values allow for the {len(found.effects)} outcomes, by the maximum "
        "statistic (max-T) method; the intervals do not."
    )


def on_contrasts(found: AnalysisResults) -> str:
    """Say how the comparisons among more than two arms were tested."""
    trial = found.trial
    how = "Each comparison was tested by re-randomizing its two arms, with the others held fixed."
    if trial.plan.factors:
        how = (
            "Each factor's main effect is averaged over the levels of the others, with the weights "
            "of a regression on them, and was tested by re-randomizing it within those levels."
        )
        if not all(arm.n for effect in found.effects for arm in effect.arms):
            how += ON_LOST_LEVELS
    why = "after several batches" if len(trial.batches) > 1 else f"under design {trial.design}"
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
    """Return the number format that an effect's estimate, interval and means share."""
    (low, high), digits = effect.test.interval, 4
    values = [effect.test.estimate, *(arm.mean for arm in effect.arms if arm.n)]
    largest = max(map(abs, values))
    if 0 < high - low < math.inf:  # Add enough digits to tell the ends apart.
        digits += max(0, int(math.log10(max(-low, high) / (high - low))))
    if largest > 999:  # Show the whole part and one decimal, in place of an exponent.
        digits = max(digits, len(f"{largest:.0f}") + 1)
    return f".{digits}g"


def estimate_in_words(effect: Effect) -> str:
    return format(effect.test.estimate, format_for(effect))


def interval_in_words(effect: Effect) -> str:
    (low, high), form = effect.test.interval, format_for(effect)
    if math.isfinite(low) and math.isfinite(high):
        return f"{low:{form}} to {high:{form}}"
    if math.isfinite(low):
        return f"{low:{form}} or more (unbounded above)"
    if math.isfinite(high):
        return f"{high:{form}} or less (unbounded below)"
    return "unbounded at both ends, as no effect can be ruled out at this level"
