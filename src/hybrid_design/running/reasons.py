"""Say why a run computes what it does, in a few lines."""

import re
from collections.abc import Collection, Iterator, Sequence
from typing import Any

from hybrid_design.common.messages import listing
from hybrid_design.running.keys import ingredients_of
from hybrid_design.running.plan import JobPlan, Planned
from hybrid_design.running.store import Store, edited

_MOST_LINES, _MOST_REASONS = 8, 3


def explain(
    jobs: Sequence[Planned], forced: Collection[Planned], plan: JobPlan, store: Store
) -> list[str]:
    """For example "MG at n = 100: draws changed from 500 to 50". ``jobs`` are to be computed."""
    computed, jobs_by_reason = set(jobs), dict[str, list[Planned]]()
    for planned in jobs:
        follows = not computed.isdisjoint(planned.needs)
        if follows and not _is_simulation(planned):
            continue
        reasons = ["forced"] if planned in forced else _reasons(planned, plan, store, follows)
        for reason in dict.fromkeys(reasons):
            jobs_by_reason.setdefault(reason, []).append(planned)
    reasons_by_subject: dict[str, list[str]] = {}
    for reason, its_jobs in jobs_by_reason.items():
        reasons_by_subject.setdefault(_subject(its_jobs), []).append(reason)
    lines = [f"{what}: {listing(why, _MOST_REASONS)}" for what, why in reasons_by_subject.items()]
    return lines if len(lines) <= _MOST_LINES else [*lines[:_MOST_LINES], "and more"]


def _reasons(planned: Planned, plan: JobPlan, store: Store, follows: bool) -> list[str]:
    """A job that ``follows`` one that is computed needs no reason of its own."""
    entry = plan.written.get(planned.job.outputs[0])
    found: list[str]
    if not entry:
        found, otherwise = [], "not computed yet"
    elif not entry.inputs:  # as after a migration
        found, otherwise = [], "the results are from an earlier version"
    elif entry.key == planned.key:
        found, otherwise = [f"{path} changed" for path in edited(entry.reads)], "lost or damaged"
    elif (before := store.get(entry.key)) and before.ingredients:
        now = ingredients_of(vars(planned.job.params))
        found = list(_changes("the params", before.ingredients, now))
        otherwise = "what it is made from changed"
    else:
        found, otherwise = [], "the settings or the code changed"
    return found or ([] if follows else [otherwise])


def _changes(name: str, old: Any, new: Any) -> Iterator[str]:
    if isinstance(old, dict) and isinstance(new, dict):
        if added := [key for key in new if key not in old]:
            yield f"{listing(added, 3)} added to {name}"
        if removed := [key for key in old if key not in new]:
            yield f"{listing(removed, 3)} removed from {name}"
        for key in (key for key in new if key in old):
            yield from _changes(key, old[key], new[key])
    elif old != new:
        values = f" from {old} to {new}" if _is_quotable(old) and _is_quotable(new) else ""
        yield f"{name} changed{values}"


def _is_quotable(value: Any) -> bool:
    return isinstance(value, str) and not re.search("[0-9a-f]{32}", value)


def _is_simulation(planned: Planned) -> bool:
    return hasattr(planned.job.wildcards, "block")


def _subject(jobs: Sequence[Planned]) -> str:
    """The designs and sizes of a simulation's jobs, and the files of any others."""
    cells = [vars(each.job.wildcards) for each in jobs if _is_simulation(each)]
    if not cells:
        return listing(dict.fromkeys(each.job.outputs[0].name for each in jobs), 3)
    studies = list(dict.fromkeys(cell.get("study", "main") for cell in cells))
    if "main" in studies:
        cells = [cell for cell in cells if cell.get("study", "main") == "main"]
    designs = sorted({cell.get("design", "") for cell in cells})
    sizes = sorted({int(cell["n"]) for cell in cells if "n" in cell})
    text = f"{listing(designs) if all(designs) else 'Every design'} at n = {listing(sizes)}"
    if companions := listing((name for name in studies if name != "main"), 3):
        text += f", and {companions}" if "main" in studies else f" in {companions}"
    return text
