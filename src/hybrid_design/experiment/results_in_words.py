"""What ``analyze`` prints, from the same values that it gives as JSON."""

import math
from collections.abc import Sequence
from typing import Any

from hybrid_design.messages import listing


def in_words(results: Sequence[dict[str, Any]], warning: str | None) -> str:
    parts = ["\n".join(_one(found, warning, len(results))) for found in results]
    lines = [results[0]["rows"], "\n\n".join(parts)]
    if len(results) > 1:
        lines.append(
            "\nThe adjusted p-values allow for testing all of these. The intervals do not."
        )
    return "\n".join([*lines, f"Warning: {warning}"] if warning else lines)


def _one(found: dict[str, Any], warning: str | None, count: int) -> list[str]:
    arms, form = list(found["arms"].values()), _format(found)
    low, high = found["interval"]
    who = f"{found['subjects']} subjects"
    if found["clusters"]:
        who += f" in {found['clusters']} clusters"
    if found["batches"] > 1:
        who += f" from {found['batches']} batches"
    lines = [
        f"Outcome {found['outcome']}, joined by {found['id_column']}: {who}, "
        f"design {found['design']}"
    ]
    for arm in arms:
        sd = "" if arm["sd"] is None else f", sd {arm['sd']:{form}}"
        lines.append(f"  {arm['label']}: n {arm['n']}, mean {arm['mean']:{form}}{sd}")
    what, how = "a constant effect", "difference in means"
    if found["events"]:
        counts = zip(found["events"].values(), arms, strict=True)
        texts = (f"{c['events']} of {c['subjects']} in {arm['label']}" for c, arm in counts)
        lines.append(f"Events: {', '.join(texts)}")
        method = "jackknife over clusters" if found["clusters"] else "Newcombe's"
        what = f"the risk difference ({method})"
    if found["adjusted_for"]:
        how = f"covariate-adjusted for {listing(found['adjusted_for'], 6)}"
    p_value = f"{found['p_value']:.3g} ({found['alternative']}; {found['allocations']} allocations)"
    if count > 1:
        p_value += f"; adjusted for {count} outcomes: {found['adjusted_p_value']:.3g}"
    lines += [
        f"Estimate: {found['estimate']:{form}} ({how}, {arms[0]['label']} − {arms[1]['label']})",
        f"p-value: {p_value}",
        f"{100 * found['confidence']:g}% interval for {what}: {_interval(low, high, form)}",
    ]
    lines += [f"Note: {note}" for note in found["notes"] if note != warning]
    if found["plot"]:
        lines.append(f"The null distribution is in {found['plot']}")
    return lines


def _format(found: dict[str, Any]) -> str:
    (low, high), digits = found["interval"], 4
    values = [found["estimate"], *(arm["mean"] for arm in found["arms"].values())]
    largest = max(map(abs, values))
    if low is not None and high is not None and high > low:  # enough to tell the ends apart
        digits += max(0, int(math.log10(max(-low, high) / (high - low))))
    if largest > 999:  # the whole part and a decimal, in place of an exponent
        digits = max(digits, len(f"{largest:.0f}") + 1)
    return f".{digits}g"


def _interval(low: float | None, high: float | None, form: str) -> str:
    if low is not None and high is not None:
        return f"{low:{form}} to {high:{form}}"
    if low is not None:
        return f"{low:{form}} or more (unbounded above)"
    if high is not None:
        return f"{high:{form}} or less (unbounded below)"
    return "unbounded at both ends, as no effect can be ruled out at this level"
