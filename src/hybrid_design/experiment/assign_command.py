"""``hybrid-design assign``: from a file of subjects to a trial's folder."""

import secrets
from argparse import Namespace
from datetime import UTC, datetime
from pathlib import Path
from typing import Any

import numpy as np

from hybrid_design.arrays import Indices
from hybrid_design.designs.arguments import as_generator
from hybrid_design.experiment import assignment_list, record
from hybrid_design.experiment.balance import balance_table
from hybrid_design.experiment.clusters import pick_whole
from hybrid_design.experiment.picking import Earlier, Picked
from hybrid_design.experiment.plots import plot_balance
from hybrid_design.experiment.progress import watched_threads
from hybrid_design.experiment.roster import Roster, find_columns, read_like, read_roster, weights_in
from hybrid_design.experiment.trial_options import plan_of, settle
from hybrid_design.experiment.trial_report import write_report
from hybrid_design.io.atomic import write_text
from hybrid_design.io.columns import Table
from hybrid_design.io.spreadsheet import to_csv
from hybrid_design.io.tables import read_table
from hybrid_design.messages import listing
from hybrid_design.study.covariate_table import Choices
from hybrid_design.versions import versions

_SMALL_BATCH = 10


def assign(given: Namespace) -> str:
    """Write the folder, and return what to tell the user."""
    record.check_free(given.out)
    earlier = record.read(given.after) if given.after else None
    options = settle(given, earlier)
    table = read_table(
        given.subjects, sheet=given.sheet, decimal=given.decimal, header_row=given.header_row
    )
    history, pairs, mismatch = [], [], None
    if earlier:
        history, listed = _history(earlier, table), given.after / record.ASSIGNMENT
        pairs = assignment_list.pair_numbers(listed, earlier.facts)
        mismatch = assignment_list.assignment_mismatch(listed, earlier.facts)
        roster = read_like(table, earlier, len(pairs), given.id, options)
    else:
        roster = _first_roster(table, given.id, options)
    seed = secrets.randbits(52) if given.seed is None else given.seed  # exact in any JSON reader
    with watched_threads(given.threads, len(roster.ids)) as threads:
        before = earlier and Earlier(earlier.allocation, earlier.reference)
        rng = as_generator(seed)
        picked = pick_whole(
            roster.subjects, roster.clusters, plan_of(options), rng, threads, before
        )
    notes = [*roster.notes, *picked.notes, *_notes_on_subjects(roster, picked, len(pairs), options)]
    warnings = [*picked.warnings, f"In {given.after}, {mismatch}"] if mismatch else picked.warnings
    if earlier and roster.clusters and roster.clusters.first_rows[-1] < len(pairs):
        picked = picked._replace(design=earlier.facts["design"])  # since no cluster is new
    facts = {
        "created": datetime.now(UTC).isoformat(timespec="seconds"),
        "seed": seed,
        "design": picked.design,
        "allocations": len(picked.reference) + 1,
        "smallest_p_value": picked.smallest_p,
        "overlap": picked.overlap,
        "options": options,
        "input": {
            "name": table.path.name,
            "sha256": table.sha256,
            "rows": table.account,
            "id": given.id,
        },
        "versions": versions(),
        "earlier": history,
        "id_column": roster.id_column,
        "is_numbered": roster.is_numbered,
        "columns_used": roster.covariates.used,
        "columns_not_used": roster.covariates.unused,
        "covariate_names": roster.covariates.names,
        "notes": [*notes, *warnings],
        "ids": roster.ids,
        "clusters": roster.clusters and roster.clusters.labels,
        "pairs": _pair_numbers(roster, picked, pairs),
        "allocation": "".join(map(str, picked.allocation)),
    }
    with record.publishing(given.out) as scratch:
        _write(scratch, record.Record(facts, picked.reference, roster.covariates.x), roster)
    lines = [table.account, *_summary(facts, roster)]
    lines += [f"Note: {note}" for note in notes] + [f"Warning: {text}" for text in warnings]
    lines.append(
        f"Wrote {given.out / record.ASSIGNMENT} and report.html. "
        "Keep the whole folder for the analysis."
    )
    return "\n".join(lines)


def _first_roster(table: Table, id_column: str | None, options: dict[str, Any]) -> Roster:
    named = ("covariates", "categorical", "strata", "keep_case")
    columns: dict[str, Any] = {name: find_columns(table, options[name]) for name in named}
    if options["cluster"]:
        options["cluster"] = table.find(options["cluster"])
    choices = Choices(**columns, impute=options["impute"])
    return read_roster(table, id_column, choices, weights_in(options), options["cluster"])


def _history(earlier: record.Record, table: Table) -> list[dict[str, Any]]:
    """What the next record keeps of each batch so far."""
    facts = earlier.facts
    own = len(facts["ids"]) - record.subjects_before(facts)
    kept = ("created", "seed", "design", "options", "input", "checksum")
    history: list[dict[str, Any]] = [
        *facts["earlier"],
        {"subjects": own} | {key: facts[key] for key in kept},
    ]
    if facts["is_numbered"] and table.sha256 in (batch["input"]["sha256"] for batch in history):
        raise ValueError(f"{table.path} is an earlier batch's file. List only the new subjects.")
    return history


def _units(roster: Roster) -> tuple[Indices, list[str]]:
    """What was randomized: each subject's unit, and the units' names."""
    if not roster.clusters:
        return np.arange(len(roster.ids)), roster.ids
    return roster.clusters.codes, [
        roster.clusters.labels[row] for row in roster.clusters.first_rows
    ]


def _pair_numbers(roster: Roster, picked: Picked, earlier: list[int]) -> list[int]:
    units, names = _units(roster)
    numbers = np.zeros(len(names), int)
    numbers[units[: len(earlier)]] = earlier
    if picked.groups is not None:
        numbers[picked.groups] = numbers.max() + 1 + np.arange(len(picked.groups))[:, None]
    return list(numbers[units].tolist())


def _notes_on_subjects(
    roster: Roster, picked: Picked, before: int, options: dict[str, Any]
) -> list[str]:
    units, names = _units(roster)
    new, notes = range(units[:before].max(initial=-1) + 1, len(names)), []
    if len(picked.across_strata):
        groups = (" with ".join(names[unit] for unit in group) for group in picked.across_strata)
        notes.append(f"Paired across strata, with no pair number: {listing(groups)}.")
    if before and 0 < len(new) < _SMALL_BATCH:
        notes.append(
            "In a batch this small, the earlier arms can all but decide the new ones. So keep them "
            "from whoever enrols subjects."
        )
    if picked.groups is not None and len(new) > 1:
        alone = sorted(set(new).difference(picked.groups.flat, picked.across_strata.flat))
        chance = ", with chance ½" if options["ratio"] == "1:1" else ""
        notes += [f"Unpaired{chance}: {listing(names[unit] for unit in alone)}."] if alone else []
    return notes


def _write(folder: Path, trial: record.Record, roster: Roster) -> None:
    record.write(folder, trial)
    assignment_list.write_list(folder / record.ASSIGNMENT, trial.facts)
    x, names, allocation = trial.covariates, roster.covariates.names, trial.allocation
    if clusters := roster.clusters:
        x, allocation = clusters.as_subjects(roster.subjects).x, allocation[clusters.first_rows]
        names = [*names, "cluster size"]
    balance = balance_table(x, names, allocation)
    write_text(folder / "balance.csv", to_csv([balance.columns, *balance.itertuples(index=False)]))
    labels = trial.facts["options"]["labels"]
    plot_balance(balance, trial.facts["design"], labels, folder / "balance.png")
    write_report(folder / "report.html", trial, folder / "balance.png")


def _summary(facts: dict[str, Any], roster: Roster) -> list[str]:
    def sizes(allocation: str) -> str:
        counts = (allocation.count("1"), allocation.count("0"))
        return ", ".join(
            f"{n} {arm}" for n, arm in zip(counts, facts["options"]["labels"], strict=True)
        )

    everyone, before = facts["allocation"], record.subjects_before(facts)
    new = everyone[before:]
    lines = [f"Assigned {len(new)} subjects with {facts['design']}: {sizes(new)}."]
    if before:
        batch = len(facts["earlier"]) + 1
        lines.append(f"This is batch {batch}. With the earlier ones: {sizes(everyone)}.")
    columns = [f"  {roster.id_column}: id"]
    if roster.clusters:
        arms = "".join(everyone[row] for row in roster.clusters.first_rows)
        lines.append(f"They are in {len(arms)} clusters, which were assigned whole: {sizes(arms)}.")
        columns.append(f"  {facts['options']['cluster']}: cluster")
    return [
        *lines,
        f"Picked from {facts['allocations']} allocations, with seed {facts['seed']}.",
        "Columns:",
        *columns,
        *(f"  {name}: {how}" for name, how in roster.covariates.used.items()),
        *(f"  {name}: not used, as {why}" for name, why in roster.covariates.unused.items()),
    ]
