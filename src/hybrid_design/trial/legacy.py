"""All that is known of older trial records: how to read them, and how to draw them again.

Format 1 had one batch with equal arms, and kept its pairs only in assignment.csv. Format 2 had no
design's option but ``keep``, and its pairs only as numbers. Both were drawn under older rules,
which ``Plan.is_old`` brings back: the default had no biased coin and never stepped down to BCRD,
unequal arms had MR for their default and no virtual arms, and the designs saw the units as
``as_balanced_then`` gives them. Up to format 3, an odd number was matched without a phantom,
and the analysis was the plain estimate.
"""

from collections.abc import Iterable, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from hybrid_design.common.arrays import Indices, members_of
from hybrid_design.designs.catalogue import find_design
from hybrid_design.designs.default_rule.plan import ARMS
from hybrid_design.designs.matching.groups import match, points_to_match
from hybrid_design.designs.ratios import as_ratio
from hybrid_design.designs.speed.threads import Threads
from hybrid_design.designs.subjects import Subjects
from hybrid_design.io.spreadsheets.cells import fold
from hybrid_design.subjects.roster import Roster
from hybrid_design.subjects.units import Clusters
from hybrid_design.trial.assignment_list import ASSIGNMENT, listed_pair_numbers
from hybrid_design.trial.data import TrialData

Facts = dict[str, Any]  # the contents of record.json


def upgraded(facts: Facts, folder: Path) -> Facts:
    """Convert a record's facts to the current format."""
    if facts["format_version"] < 2:
        facts = _from_format_1(facts, folder)
    if facts["format_version"] < 3:
        facts = _from_format_2(facts)
    return _from_format_3(facts) if facts["format_version"] < 4 else facts


def _from_format_1(facts: Facts, folder: Path) -> Facts:
    """Format 1 said only in its notes that we had numbered the ids, or used a simpler design."""
    notes = facts["notes"]
    options: Facts = {"header_row": None, "keep_case": [], "cluster": None}
    options |= {"ratio": "1:1", "labels": ARMS}
    options["steps"] = [note.split()[0] for note in notes if " is used in place of " in note]
    added = {
        "earlier": [],
        "clusters": None,
        "overlap": None,
        "pairs": listed_pair_numbers(folder / ASSIGNMENT, facts["id_column"], facts["ids"]),
        "is_numbered": any(note.startswith("No id column") for note in notes),
    }
    return added | facts | {"options": options | facts["options"]}


def _from_format_2(facts: Facts) -> Facts:
    # Format 2 kept the weights' names as the user typed them.
    names = {fold(name): name for name in facts["columns_used"]}

    def batch(old: Facts) -> Facts:
        keep = old["options"]["keep"]
        options = old["options"] | {"of_design": {} if keep is None else {"keep": keep}}
        options["is_old"] = True
        options["weights"] = [
            [(names.get(fold(name), name), weight) for name, weight in each]
            for each in options["weights"]
        ]
        given = {"rows": "", "id": None} | old["input"]
        return {"versions": {}} | old | {"generator": None, "options": options, "input": given}

    return batch(facts) | {
        "subjects": len(facts["ids"]) - sum(each["subjects"] for each in facts["earlier"]),
        "earlier": list(map(batch, facts["earlier"])),
        "cluster_column": facts["options"]["cluster"],
        "covariate_sources": _sources_of(facts["covariate_names"], facts["columns_used"]),
        "warnings": [],
        "level_spellings": {},
        "groups": _groups(facts),
    }


def _from_format_3(facts: Facts) -> Facts:
    def batch(old: Facts) -> Facts:
        analysis = {"adjusted": False, "is_by_rule": False}
        return old | {"options": old["options"] | {"has_phantom": False}, "analysis": analysis}

    return batch(facts) | {"earlier": list(map(batch, facts["earlier"]))}


def _groups(facts: Facts) -> list[Indices] | None:
    numbers, size = np.array(facts["pairs"]), as_ratio(facts["options"]["ratio"]).total
    if not numbers.any() and not find_design(facts["design"]).paired:
        return None
    if facts["clusters"]:
        numbers = numbers[Clusters(facts["clusters"], "").first_rows]
    return [rows for rows in members_of(numbers) if numbers[rows[0]] and len(rows) == size]


def _sources_of(names: Sequence[str], columns: Iterable[str]) -> list[str]:
    """Find the table's column behind each name, such as ``age missing`` or ``site=bern``."""
    longest_first = sorted(columns, key=len, reverse=True)

    def source(name: str) -> str:
        fits = (c for c in longest_first if name in (c, f"{c} missing") or name.startswith(f"{c}="))
        return next(fits)

    return list(map(source, names))


def as_balanced_then(roster: Roster) -> Subjects:
    """Formats 1 and 2 balanced clusters' unweighted means, and let SB split a stratum unevenly."""
    return replace(roster.units.as_subjects(roster.subjects), are_strata_loose=True)


def tied_pairs(trial: TrialData, subjects: Subjects, threads: Threads) -> Indices | None:
    """Return a format 1 trial's pairs if they are optimal too, since it broke ties differently."""
    if trial.plan.ratio.total > 2 or trial.roster.units.column:
        return None
    is_format_2 = trial.stored and trial.stored.format_version > 1
    if not trial.plan.is_old or is_format_2 or len(trial.batches) > 1 or trial.pairs is None:
        return None
    subjects = replace(subjects, has_phantom=False)
    theirs = match(subjects, 2, "mahalanobis", threads, known=trial.pairs)
    points, strata, totals = points_to_match(subjects, "mahalanobis"), subjects.strata, []
    for first, second in (theirs.T, match(subjects, 2, "mahalanobis", threads).T):
        is_within = True if strata is None else strata[first] == strata[second]
        totals.append(((points[first] - points[second]) ** 2).sum(axis=1).sum(where=is_within))
    return theirs if np.isclose(totals[0], totals[1], rtol=1e-9) else None


def as_read_then(contents: bytes, trial: TrialData) -> str:
    """A file's text as versions up to 0.4 read it, which took every code page for Windows-1252."""
    is_older = trial.versions.get("hybrid-design", "0.1.")[:4] in ("0.1.", "0.2.", "0.3.", "0.4.")
    return contents.decode("cp1252", "replace") if is_older else ""
