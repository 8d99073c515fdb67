"""``hybrid-design analyze``: from a trial's folder and its outcomes to the result."""

import json
import math
import re
from argparse import Namespace
from dataclasses import replace
from typing import Any

import numpy as np

from hybrid_design.analysis import risks
from hybrid_design.analysis.randomization import RandomizationTest
from hybrid_design.experiment import record
from hybrid_design.experiment.inference import checked_test
from hybrid_design.experiment.outcomes import (
    assignment_mismatch,
    coding_note,
    find_id_column,
    join_outcomes,
)
from hybrid_design.experiment.plots import plot_null
from hybrid_design.io.tables import read_table
from hybrid_design.messages import listing


def analyze(given: Namespace) -> str:
    """Test the effect, plot the null distribution, and return what to tell the user."""
    if len(set(given.outcome)) > 1:
        raise ValueError(
            f"--outcome takes one column, but was given {listing(given.outcome)}. "
            "Run analyze once for each."
        )
    facts, reference, covariates = record.read(given.folder)
    table = read_table(
        given.outcomes, sheet=given.sheet, decimal=given.decimal, header_row=given.header_row
    )
    outcome, key = table.find(given.outcome[0]), find_id_column(table, given.id, facts["id_column"])
    y = join_outcomes(table, outcome, key, facts)
    kept, notes = ~np.isnan(y), []
    w = np.array(list(facts["allocation"]), np.int8)
    left_out = [id_ for id_, present in zip(facts["ids"], kept, strict=True) if not present]
    if left_out:
        if not given.allow_missing:
            raise ValueError(
                f"{table.path} has no {outcome!r} for {len(left_out)} of the trial's ids: "
                f"{listing(left_out, 20)}. If they dropped out, use --allow-missing."
            )
        if len(set(w[kept])) < 2:
            raise ValueError(f"{table.path} has no {outcome!r} for anyone in one of the arms")
        reference = reference[:, kept]
        reference = reference[reference.min(axis=1) < reference.max(axis=1)]
        notes.append(
            f"Left out {len(left_out)} without an outcome ({w[~kept].sum()} treatment, "
            f"{(1 - w[~kept]).sum()} control): {listing(left_out, 20)}. This assumes that the "
            "same subjects would have dropped out in either arm."
        )
    y, w, adjust_for = y[kept], w[kept], covariates[kept] if given.adjusted else None
    result = checked_test(y, w, reference, given.alternative, given.confidence, adjust_for)
    events = None
    if (code := risks.event_code(y)) is not None:
        arms = risks.count_events(y == code, w)
        interval = risks.risk_difference_interval(*arms, given.confidence, given.alternative)
        result = replace(result, interval=interval)
        events = {"treatment": arms[0]._asdict(), "control": arms[1]._asdict()}
        if code != 1:
            notes.append(f"{outcome} is taken for a yes/no outcome, with {code:g} as the event.")
        if given.adjusted:
            notes.append("The estimate and the p-value are adjusted, but the interval is not.")
    elif len(set(y)) <= 2:
        notes.append(
            f"{outcome} has at most two values. If they mean yes and no, the interval is wrong: "
            "code them 1 and 0."
        )
    if coding := coding_note(table, outcome):
        notes.append(coding)
    mismatch = assignment_mismatch(given.folder / record.ASSIGNMENT, facts)
    name = "null_" + re.sub(r"\W+", "-", outcome)[:60]
    if given.adjusted:
        name += "_adjusted"
    plot = given.plot or given.folder / f"{name}.png"
    try:
        plot_null(result, given.alternative, outcome, plot)
    except OSError as error:  # a trial's folder may rightly be read-only
        notes.append(f"{plot} could not be written ({error.strerror}); --plot names another place.")
        plot = None
    found = {
        "estimate": result.estimate,
        "p_value": result.p_value,
        "interval": [end if math.isfinite(end) else None for end in result.interval],
        "confidence": given.confidence,
        "alternative": given.alternative,
        "estimator": "adjusted" if given.adjusted else "difference",
        "outcome": outcome,
        "id_column": key,
        "design": facts["design"],
        "subjects": int(kept.sum()),
        "allocations": len(reference) + 1,
        "left_out": left_out,
        "notes": [*notes, mismatch] if mismatch else notes,
        "plot": plot and str(plot),
        "events": events,
        "rows": table.account,
    }
    return json.dumps(found, indent=1) if given.json else _in_words(found, result, mismatch)


def _in_words(found: dict[str, Any], result: RandomizationTest, warning: str | None) -> str:
    low, high = result.interval
    digits = 4
    if 0 < high - low < math.inf:  # enough to tell the ends apart
        digits += max(0, int(math.log10(max(-low, high) / (high - low))))
    if abs(result.estimate) > 999:  # the whole part and a decimal, in place of an exponent
        digits = max(digits, len(f"{abs(result.estimate):.0f}") + 1)
    form = f".{digits}g"
    if math.isfinite(low) and math.isfinite(high):
        interval = f"{low:{form}} to {high:{form}}"
    elif math.isfinite(low):
        interval = f"{low:{form}} or more (unbounded above)"
    elif math.isfinite(high):
        interval = f"{high:{form}} or less (unbounded below)"
    else:
        interval = "unbounded at both ends, as no effect can be ruled out at this level"
    how = "covariate-adjusted" if found["estimator"] == "adjusted" else "difference in means"
    size = found["allocations"]
    lines = [
        found["rows"],
        f"Outcome {found['outcome']}, joined by {found['id_column']}: "
        f"{found['subjects']} subjects, design {found['design']}",
    ]
    what = "a constant effect"
    if found["events"]:
        counts = (
            f"{c['events']} of {c['subjects']} in {arm}" for arm, c in found["events"].items()
        )
        lines.append(f"Events: {', '.join(counts)}")
        what = "the risk difference (Newcombe's)"
    lines += [
        f"Estimate: {result.estimate:{form}} ({how}, treatment − control)",
        f"p-value: {result.p_value:.3g} ({found['alternative']}; {size} allocations)",
        f"{100 * found['confidence']:g}% interval for {what}: {interval}",
    ]
    lines += [f"{'Warning' if note == warning else 'Note'}: {note}" for note in found["notes"]]
    if found["plot"]:
        lines.append(f"The null distribution is in {found['plot']}")
    return "\n".join(lines)
