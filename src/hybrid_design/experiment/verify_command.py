"""``hybrid-design verify``: draw a trial's assignment again, and compare."""

import hashlib
from argparse import Namespace
from contextlib import suppress
from dataclasses import replace
from enum import IntEnum
from pathlib import Path
from typing import Any

import numpy as np

from hybrid_design.arrays import members_of, row_keys
from hybrid_design.designs.arguments import as_generator
from hybrid_design.designs.catalogue import find_design
from hybrid_design.designs.options import Options
from hybrid_design.designs.pairs import pair_up, points_to_match
from hybrid_design.designs.subjects import Subjects
from hybrid_design.designs.threads import Threads
from hybrid_design.experiment import assignment_list, record
from hybrid_design.experiment.clusters import pick_whole
from hybrid_design.experiment.joining import code_key
from hybrid_design.experiment.picking import Earlier, Picked, Plan
from hybrid_design.experiment.progress import watched_threads
from hybrid_design.experiment.roster import Roster, read_like
from hybrid_design.experiment.trial_options import plan_of
from hybrid_design.io.cells import MAX_MEGABYTES
from hybrid_design.io.columns import Table
from hybrid_design.io.tables import read_table
from hybrid_design.io.text import read_bytes
from hybrid_design.messages import listing
from hybrid_design.versions import versions

_CAN_CHANGE_A_DRAW = ("hybrid-design", "numpy", "numba", "scipy", "pandas", "processor")


class Verdict(IntEnum):
    """The command's exit status."""

    AGREES = 0
    DIFFERS = 1
    CANNOT_TELL = 3


Finding = tuple[Verdict, str]
_CONCLUSIONS = {
    Verdict.AGREES: "The input, the record and assignment.csv agree.",
    Verdict.DIFFERS: "They do not all agree.",
    Verdict.CANNOT_TELL: "That is no sign of a fault. The recorded versions can settle it.",
}


def verify(given: Namespace) -> tuple[str, int]:
    trial = record.read(given.folder)
    facts, listed = trial.facts, given.folder / record.ASSIGNMENT
    before = record.subjects_before(facts)
    findings: dict[str, Finding] = {}
    roster, findings["Input"] = _check_input(given.subjects, trial, before)
    if roster:
        with watched_threads(given.threads, len(roster.ids)) as threads:
            findings["Record"] = _check_draw(trial, roster, before, listed, threads)
    else:
        findings["Record"] = (findings["Input"][0], "cannot be drawn again without that input.")
    mismatch = assignment_list.assignment_mismatch(listed, facts)
    findings["List"] = (Verdict.AGREES, f"{listed.name} gives everyone the recorded arm.")
    if mismatch:
        findings["List"] = (Verdict.DIFFERS, mismatch)
    lines = [f"{what}: {text}" for what, (_, text) in findings.items()]
    if before:
        lines.append(
            f"This checks batch {len(facts['earlier']) + 1}, given the arms before it. Verify the "
            f"folder that it followed too; its checksum is {facts['earlier'][-1]['checksum']}."
        )
    verdicts = {verdict for verdict, _ in findings.values()}
    worst = Verdict.DIFFERS if Verdict.DIFFERS in verdicts else max(verdicts)
    return "\n".join([*lines, _CONCLUSIONS[worst]]), worst


def _other_versions(facts: dict[str, Any]) -> str:
    then, now = facts["versions"], versions()
    changed = (name for name in _CAN_CHANGE_A_DRAW if then.get(name) != now[name])
    return listing(f"{name} {then.get(name)} then, {now[name]} now" for name in changed)


def _check_input(path: Path, trial: record.Record, before: int) -> tuple[Roster | None, Finding]:
    """The roster, if the file has the record's subjects and covariates in the record's order."""
    facts, options = trial.facts, trial.facts["options"]
    is_same_file = (
        hashlib.sha256(read_bytes(path, MAX_MEGABYTES)).hexdigest() == facts["input"]["sha256"]
    )
    try:
        table = _read(path, options, is_same_file)
        roster = read_like(table, trial, before, facts["input"].get("id"), options)
        difference = _difference(roster, trial)
    except ValueError as error:
        difference = str(error).rstrip(".")
    if not difference:
        text = "is the very file that was assigned"
        if not is_same_file:
            text = (
                "was saved anew or changed elsewhere, but has the recorded subjects and covariates"
            )
        return roster, (Verdict.AGREES, f"{path.name} {text}.")
    if is_same_file and (changed := _other_versions(facts)):
        text = f"is the very file, but is read differently ({difference}), and "
        text += f"the versions differ: {changed}"
        return None, (Verdict.CANNOT_TELL, f"{path.name} {text}.")
    assigned = "" if is_same_file else f" The file that was assigned is {facts['input']['name']}."
    return None, (Verdict.DIFFERS, f"{path.name} differs from the record: {difference}.{assigned}")


def _read(path: Path, options: dict[str, Any], is_same_file: bool) -> Table:
    """A file that was saved anew may have lost its sheet, its title rows or its decimal comma."""
    if not is_same_file:
        with suppress(ValueError):
            return read_table(path)
    return read_table(path, **{key: options[key] for key in ("sheet", "decimal", "header_row")})


def _difference(roster: Roster, trial: record.Record) -> str:
    ids, names = trial.facts["ids"], trial.facts["covariate_names"]

    def are_alike(ours: list[str], theirs: list[str]) -> bool:
        return list(map(code_key, ours)) == list(map(code_key, theirs))

    if not are_alike(roster.ids, ids):
        odd = sorted(set(ids) ^ set(roster.ids))
        return f"only one of them has the ids {listing(odd)}" if odd else "its order is another"
    if roster.clusters and not are_alike(roster.clusters.labels, trial.facts["clusters"]):
        return "its clusters are others"
    if names != roster.covariates.names:
        return f"only one of them has {listing(sorted(set(names) ^ set(roster.covariates.names)))}"
    is_other = ~np.isclose(roster.covariates.x, trial.covariates, rtol=1e-12, atol=0)
    if is_other.any():
        columns = dict.fromkeys(np.array(trial.sources)[is_other.any(axis=0)])
        return f"{listing(columns)} is different for {listing(np.array(ids)[is_other.any(axis=1)])}"
    return ""


def _check_draw(
    trial: record.Record, roster: Roster, before: int, listed: Path, threads: Threads
) -> Finding:
    facts, plan = trial.facts, _plan(trial.facts)
    subjects = replace(roster.subjects, x=trial.covariates)
    earlier = Earlier(trial.allocation[:before], trial.reference[:, :before]) if before else None

    def is_repeated_by(subjects: Subjects) -> bool:
        rng = as_generator(facts["seed"])
        return _is_same(pick_whole(subjects, roster.clusters, plan, rng, threads, earlier), trial)

    text = (
        f"seed {facts['seed']} with design {facts['design']} gives the recorded allocation, and "
        f"the same set of {facts['allocations']}"
    )
    if is_repeated_by(subjects):
        return Verdict.AGREES, f"{text}."
    if facts["format_version"] == 1 and find_design(facts["design"]).paired:
        tied = _with_listed_pairs(subjects, assignment_list.pair_numbers(listed, facts), threads)
        if tied and is_repeated_by(tied):
            return Verdict.AGREES, f"{text}, from its own pairs, which tie with ours as optimal."
    text = f"seed {facts['seed']} does not give the recorded allocations"
    if changed := _other_versions(facts):
        return Verdict.CANNOT_TELL, f"{text} here, but the versions differ: {changed}."
    return Verdict.DIFFERS, f"{text}, though the versions are the same."


def _plan(facts: dict[str, Any]) -> Plan:
    """The default design of version 1 stepped down by other rules, so its steps are as noted."""
    plan = plan_of(facts["options"])
    if facts["format_version"] > 1:
        return plan
    return plan._replace(
        steps=[n.split()[0] for n in facts["notes"] if " is used in place of " in n]
    )


def _is_same(picked: Picked, trial: record.Record) -> bool:
    ours, theirs = (np.sort(row_keys(each)) for each in (picked.reference, trial.reference))
    return np.array_equal(picked.allocation, trial.allocation) and np.array_equal(ours, theirs)


def _with_listed_pairs(subjects: Subjects, numbers: list[int], threads: Threads) -> Subjects | None:
    """Where several matchings are optimal, versions may choose differently."""
    pairs = [rows for rows in members_of(np.array(numbers)) if numbers[rows[0]] and len(rows) == 2]
    options, n = Options(distance="mahalanobis", threads=threads), len(subjects.x)
    theirs = pair_up(subjects, options, np.array(pairs, np.int64).reshape(-1, 2))
    points, totals = points_to_match(subjects, "mahalanobis"), []
    for each in (theirs, pair_up(subjects, options)):
        assert each.pairs is not None
        first, second = each.pairs[: n // 2].T
        is_within = (
            True if subjects.strata is None else subjects.strata[first] == subjects.strata[second]
        )
        totals.append(((points[first] - points[second]) ** 2).sum(axis=1).sum(where=is_within))
    return theirs if np.isclose(totals[0], totals[1], rtol=1e-9) else None
