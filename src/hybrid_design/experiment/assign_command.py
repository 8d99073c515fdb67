"""``hybrid-design assign``: from a file of subjects to a trial's folder."""

import secrets
import sys
from argparse import Namespace
from collections.abc import Iterator
from contextlib import contextmanager
from datetime import UTC, datetime
from itertools import chain
from pathlib import Path
from typing import Any

from tqdm import tqdm

from hybrid_design.designs.arguments import as_generator, as_threads
from hybrid_design.designs.threads import Threads
from hybrid_design.experiment import record
from hybrid_design.experiment.assignment import Assignment, Picked, pick
from hybrid_design.experiment.balance import balance_table
from hybrid_design.experiment.plots import plot_balance
from hybrid_design.experiment.roster import Roster, find_columns, read_roster
from hybrid_design.io.atomic import write_text
from hybrid_design.io.spreadsheet import to_csv
from hybrid_design.io.tables import read_table
from hybrid_design.messages import listing
from hybrid_design.study.covariate_table import Choices
from hybrid_design.versions import versions

_RECORDED_OPTIONS = (
    "design",
    "draws",
    "keep",
    "alpha",
    "covariates",
    "categorical",
    "weights",
    "strata",
    "impute",
    "sheet",
    "decimal",
    "header_row",
    "keep_case",
)


def assign(given: Namespace) -> str:
    """Write the folder, and return what to tell the user."""
    record.check_free(given.out)
    table = read_table(
        given.subjects, sheet=given.sheet, decimal=given.decimal, header_row=given.header_row
    )
    choices = Choices(
        covariates=find_columns(table, given.covariates),
        categorical=find_columns(table, given.categorical),
        strata=find_columns(table, given.strata),
        keep_case=find_columns(table, given.keep_case),
        impute=given.impute,
    )
    roster = read_roster(table, given.id, choices, dict(chain.from_iterable(given.weights)))
    seed = secrets.randbits(52) if given.seed is None else given.seed  # exact in any JSON reader
    options = {} if given.keep is None else {"keep": given.keep}
    with _threads(given.threads, len(roster.ids)) as threads:
        rng = as_generator(seed)
        picked = pick(
            roster.subjects, given.design, given.draws, rng, given.alpha, options, threads
        )
    trial = picked.trial
    facts = {
        "created": datetime.now(UTC).isoformat(timespec="seconds"),
        "seed": seed,
        "design": trial.design,
        "allocations": len(trial.reference) + 1,
        "smallest_p_value": trial.smallest_p_value,
        "overlap": picked.overlap,
        "options": {name: getattr(given, name) for name in _RECORDED_OPTIONS},
        "input": {"name": table.path.name, "sha256": table.sha256, "rows": table.account},
        "versions": versions(),
        "id_column": roster.id_column,
        "columns_used": roster.covariates.used,
        "columns_not_used": roster.covariates.unused,
        "covariate_names": roster.covariates.names,
        "notes": [*roster.notes, *trial.notes],
        "ids": roster.ids,
        "allocation": "".join(map(str, trial.allocation)),
    }
    with record.publishing(given.out) as scratch:
        _write(scratch, roster, trial, facts)
    return f"{table.account}\n" + _summary(given, roster, picked, seed)


@contextmanager
def _threads(threads: int | None, n: int) -> Iterator[Threads]:
    """With a progress bar for a large trial, or once a small one has taken a while."""
    bar = tqdm(
        desc="Starting",
        bar_format="{l_bar}{bar}| {elapsed}",
        total=1,
        delay=0 if n >= 2000 else 15,
        mininterval=0.2 if sys.stderr.isatty() else 5,
        miniters=0,
    )

    def show(phase: str, done: float) -> None:
        bar.set_description(phase, refresh=False)
        bar.update(done - bar.n)

    with bar:
        yield Threads(as_threads(threads), show)
        bar.update(1 - bar.n)


def _write(folder: Path, roster: Roster, trial: Assignment, facts: dict[str, Any]) -> None:
    record.write(folder, record.Record(facts, trial.reference, roster.covariates.x))
    pairs = [] if trial.pairs is None else trial.pairs.tolist()
    numbers = {row: number for number, pair in enumerate(pairs, 1) for row in pair}
    rows = [
        (id_, "treatment" if treated else "control", numbers.get(row, ""))
        for row, (id_, treated) in enumerate(zip(roster.ids, trial.allocation, strict=True))
    ]
    write_text(folder / record.ASSIGNMENT, to_csv([(roster.id_column, "arm", "pair"), *rows]))
    balance = balance_table(roster.covariates, trial.allocation)
    write_text(folder / "balance.csv", to_csv([balance.columns, *balance.itertuples(index=False)]))
    plot_balance(balance, trial.design, folder / "balance.png")


def _summary(given: Namespace, roster: Roster, picked: Picked, seed: int) -> str:
    trial = picked.trial
    n, treated = len(roster.ids), int(trial.allocation.sum())
    lines = [
        f"Assigned {n} subjects with {trial.design}: {treated} treatment, {n - treated} control.",
        f"Picked from {len(trial.reference) + 1} allocations, with seed {seed}.",
        "Columns:",
        f"  {roster.id_column}: id",
        *(f"  {name}: {how}" for name, how in roster.covariates.used.items()),
        *(f"  {name}: not used, as {why}" for name, why in roster.covariates.unused.items()),
    ]
    notes = [note for note in (*roster.notes, *trial.notes) if note not in picked.warnings]
    if len(picked.across_strata):
        pairs = (f"{roster.ids[a]} with {roster.ids[b]}" for a, b in picked.across_strata)
        notes.append(f"Paired across strata, with no pair number: {listing(pairs)}.")
    if trial.pairs is not None:
        for row in set(range(n)).difference(trial.pairs.flat, picked.across_strata.flat):
            notes.append(f"Unpaired, with chance ½: {roster.ids[row]}.")
    lines += [f"Note: {note}" for note in notes]
    lines += [f"Warning: {warning}" for warning in picked.warnings]
    lines.append(f"Wrote {given.out / record.ASSIGNMENT}. Keep the whole folder for the analysis.")
    return "\n".join(lines)
