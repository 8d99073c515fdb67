"""``hybrid-design analyze``: from a trial's folder and its outcomes to the result."""

import json
import math
import re
from argparse import Namespace
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from hybrid_design.analysis import risks
from hybrid_design.analysis.randomization import RandomizationTest, adjusted_p_values
from hybrid_design.arrays import Allocations, Floats, Indices
from hybrid_design.experiment import outcomes, record
from hybrid_design.experiment.assignment_list import assignment_mismatch
from hybrid_design.experiment.clusters import Clusters
from hybrid_design.experiment.inference import checked_test
from hybrid_design.experiment.plots import plot_null
from hybrid_design.experiment.results_in_words import in_words
from hybrid_design.experiment.roster import find_columns
from hybrid_design.io.cells import fold
from hybrid_design.io.columns import Table
from hybrid_design.io.tables import read_table
from hybrid_design.messages import listing, suggest


def analyze(given: Namespace) -> str:
    """Test the effects, plot the null distributions, and return what to tell the user."""
    trial = record.read(given.folder)
    table = read_table(
        given.outcomes, sheet=given.sheet, decimal=given.decimal, header_row=given.header_row
    )
    names = find_columns(table, given.outcome)
    if not names:
        raise ValueError("--outcome needs a column's name")
    analysis = _Analysis(given, trial, table, names)
    tests, found = zip(*map(analysis.of, names), strict=True)
    mismatch = assignment_mismatch(given.folder / record.ASSIGNMENT, trial.facts)
    for each in found if mismatch else []:
        each["notes"].append(mismatch)
    if len(names) > 1:
        for each, p_value in zip(found, adjusted_p_values(tests, given.alternative), strict=True):
            each["adjusted_p_value"] = p_value
    if given.json:
        return json.dumps(found[0] if len(names) == 1 else {"outcomes": found}, indent=1)
    return in_words(found, mismatch)


class _Analysis:
    """What a call's outcomes share: their rows, their reference set and their covariates."""

    def __init__(
        self, given: Namespace, trial: record.Record, table: Table, names: list[str]
    ) -> None:
        self.given, self.trial, self.facts, self.table = given, trial, trial.facts, table
        self.joined = outcomes.join(table, given.id, trial.facts)
        if self.joined.column in names:
            raise ValueError(f"--outcome names {self.joined.column!r}, which is the id")
        self.clusters = Clusters(self.facts["clusters"]) if self.facts["clusters"] else None
        self.values = {name: np.array(outcomes.as_numbers(table, name)) for name in names}
        self.left_out = {name: self._left_out(name) for name in names}
        self.adjust_for = _covariates_to_adjust_for(given, trial)
        # Without the dropouts, an allocation may have an empty arm, and then has no estimate.
        self.is_usable = np.ones(len(trial.reference), bool)
        for y in self.values.values():
            others = trial.reference[:, self.joined.rows[~np.isnan(y)]]
            self.is_usable &= others.min(axis=1) < others.max(axis=1)

    def _left_out(self, name: str) -> Indices:
        y, path = self.values[name], self.table.path
        absent = self.joined.absent(y, self.facts)
        if len(absent) and not self.given.allow_missing:
            what = "clusters" if self.joined.is_by_cluster else "ids"
            raise ValueError(
                f"{path} has no {name!r} for {len(absent)} of the trial's {what}: "
                f"{listing(self._names(absent), 20)}. If they dropped out, use --allow-missing."
            )
        if np.isnan(y).any() and not self.given.allow_missing:
            rows = listing(np.array(self.table.rows)[np.isnan(y)], 20)
            raise ValueError(
                f"{path} has no {name!r} in row {rows}. To go on, use --allow-missing."
            )
        if len(set(self.trial.allocation[self.joined.rows[~np.isnan(y)]])) < 2:
            raise ValueError(f"{path} has no {name!r} for anyone in one of the arms")
        return absent

    def _names(self, rows: Indices) -> list[str]:
        names = self.facts["clusters" if self.joined.is_by_cluster else "ids"]
        return [names[row] for row in rows]

    def of(self, name: str) -> tuple[RandomizationTest, dict[str, Any]]:
        given, facts = self.given, self.facts
        present = np.flatnonzero(~np.isnan(self.values[name]))
        present = present[np.argsort(self.joined.rows[present], kind="stable")]
        y, rows = self.values[name][present], self.joined.rows[present]
        w, reference = self.trial.allocation[rows], self.trial.reference[:, rows]
        if not self.is_usable.all():
            reference = reference[self.is_usable]
        test = checked_test(
            y, w, reference, given.alternative, given.confidence, self._covariates(rows)
        )
        notes = self._dropout_notes(name)
        test, events = self._as_risks(name, test, y, rows, notes)
        if coding := outcomes.coding_note(self.table, name):
            notes.append(coding)
        return test, {
            "estimate": test.estimate,
            "p_value": test.p_value,
            "interval": [end if math.isfinite(end) else None for end in test.interval],
            "confidence": given.confidence,
            "alternative": given.alternative,
            "estimator": "adjusted" if self.adjust_for else "difference",
            "outcome": name,
            "id_column": self.joined.column,
            "design": facts["design"],
            "subjects": len(y),
            "allocations": len(reference) + 1,
            "left_out": self._names(self.left_out[name]),
            "notes": notes,
            "plot": self._plot(name, test, notes),
            "events": events,
            "rows": self.table.account,
            "arms": _arms(y, w, facts["options"]["labels"]),
            "adjusted_for": self.adjust_for,
            "clusters": self.clusters and len(np.unique(self.clusters.codes[rows])),
            "batches": len(facts["earlier"]) + 1,
        }

    def _covariates(self, rows: Indices) -> Floats | None:
        if not self.adjust_for:
            return None
        x = self.trial.covariates[:, np.isin(self.trial.sources, self.adjust_for)]
        if self.clusters and self.joined.is_by_cluster:
            x = self.clusters.means(x)[self.clusters.codes]
        return x[rows]

    def _dropout_notes(self, name: str) -> list[str]:
        absent, labels, notes = self.left_out[name], self.facts["options"]["labels"], []
        if len(absent):
            treated = self.trial.allocation[absent].sum()
            notes.append(
                f"Left out {len(absent)} without an outcome ({treated} {labels[0]}, "
                f"{len(absent) - treated} {labels[1]}): {listing(self._names(absent), 20)}. This "
                "assumes that the same subjects would have dropped out in either arm."
            )
        if self.joined.is_by_cluster:
            blank = np.isnan(self.values[name]).sum()
            notes.append(
                "Rows are joined by cluster, so a subject who is missing or listed twice cannot be "
                "noticed." + (f" {blank} rows have no outcome." if blank else "")
            )
        elif len(absent) and not self.adjust_for:
            notes.append(
                "Dropouts undo part of the design's balance, which lengthens the interval. "
                "--adjusted, or --adjust-for a few strong covariates, wins most of that back."
            )
        return notes

    def _as_risks(
        self, name: str, test: RandomizationTest, y: Floats, rows: Indices, notes: list[str]
    ) -> tuple[RandomizationTest, dict[str, Any] | None]:
        """A yes/no outcome gets an interval for the risk difference, and its counts of events."""
        if (code := risks.event_code(y)) is None:
            if len(set(y)) <= 2:
                notes.append(
                    f"{name} has at most two values. If they mean yes and no, the interval is "
                    "wrong: code them 1 and 0."
                )
            return test, None
        w, level = self.trial.allocation[rows], (self.given.confidence, self.given.alternative)
        arms = risks.count_events(y == code, w)
        if self.clusters:
            interval = risks.clustered_interval(
                1.0 * (y == code), w, self.clusters.codes[rows], *level
            )
        else:
            interval = risks.risk_difference_interval(*arms, *level)
        if code != 1:
            notes.append(f"{name} is taken for a yes/no outcome, with {code:g} as the event.")
        if self.adjust_for:
            notes.append("The estimate and the p-value are adjusted, but the interval is not.")
        events = {arm: counts._asdict() for arm, counts in zip(record.ARMS, arms, strict=True)}
        return replace(test, interval=interval), events

    def _plot(self, name: str, test: RandomizationTest, notes: list[str]) -> str | None:
        stems = {each: re.sub(r"\W+", "-", each)[:60] for each in self.values}
        stem = stems[name]
        if list(map(fold, stems.values())).count(fold(stem)) > 1:
            stem += f"_{list(stems).index(name) + 1}"
        path: Path = self.given.folder / f"null_{stem}{'_adjusted' if self.adjust_for else ''}.png"
        if plot := self.given.plot:
            path = plot if len(stems) == 1 else plot.with_stem(f"{plot.stem}_{stem}")
        try:
            plot_null(test, self.given.alternative, name, path)
        except OSError as error:  # a trial's folder may rightly be read-only
            notes.append(
                f"{path} could not be written ({error.strerror}); --plot names another place."
            )
            return None
        return str(path)


def _covariates_to_adjust_for(given: Namespace, trial: record.Record) -> list[str]:
    """Only the record's, which were known before the arms were."""
    known = {fold(name): name for name in trial.sources}
    if not given.adjust_for:
        return list(known.values()) if given.adjusted else []
    asked = [
        n for text in given.adjust_for for n in ([text] if fold(text) in known else text.split(","))
    ]
    for name in asked:
        if fold(name) not in known:
            raise ValueError(
                f"--adjust-for: {name!r} is not a covariate that was recorded at the assignment. "
                f"{suggest(name, known.values())}"
            )
    return list(dict.fromkeys(known[fold(name)] for name in asked))


def _arms(y: Floats, w: Allocations, labels: list[str]) -> dict[str, Any]:
    found = {}
    for arm, label, values in zip(record.ARMS, labels, (y[w == 1], y[w == 0]), strict=True):
        sd = float(values.std(ddof=1)) if len(values) > 1 else None
        found[arm] = {"label": label, "n": len(values), "mean": float(values.mean()), "sd": sd}
    return found
