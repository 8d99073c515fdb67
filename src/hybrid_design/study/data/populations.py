"""Read the table that a study samples its subjects from."""

import hashlib
from contextlib import suppress
from contextvars import copy_context
from pathlib import Path

import numpy as np
import pandas as pd

from hybrid_design.common.arrays import Floats
from hybrid_design.common.messages import IN_A_STUDY, about, listing, suggest
from hybrid_design.io.spreadsheets.cells import fold
from hybrid_design.io.spreadsheets.numbers import values_under
from hybrid_design.io.spreadsheets.reader import read_table
from hybrid_design.io.spreadsheets.table import UserTable
from hybrid_design.study.data.covariates import Population
from hybrid_design.study.data.formula import Formula
from hybrid_design.study.spec.built_in import OBSERVED
from hybrid_design.study.spec.define import CovariatesSpec
from hybrid_design.subjects.answers import read_measures, without_codes
from hybrid_design.subjects.columns import Columns, read_covariates
from hybrid_design.subjects.encoding import Encoded, Remedies
from hybrid_design.subjects.ids import ids_in, named_id_columns, unnamed_id_column
from hybrid_design.subjects.odd_values import on_codes, on_hindsight
from hybrid_design.subjects.repeats import check_for_repeats
from hybrid_design.subjects.tables import from_frame

_REMEDIES = Remedies(
    impute="impute: true",
    keep_case="keep_case: [{}] keeps them apart.",
    choose="list the others under columns",
)


def read_population(spec: CovariatesSpec, file: Path | None) -> Population:
    """Read a pilot or a data set, with messages that name a study's keys in place of flags."""
    context = copy_context()
    context.run(IN_A_STUDY.set, True)
    return context.run(_read, spec, file)


def _read(spec: CovariatesSpec, file: Path | None) -> Population:
    """Hidden columns and strata are read whether or not ``columns`` lists them."""
    if spec.columns:
        listed = dict.fromkeys([*spec.columns, *spec.hidden, *spec.strata])
        spec = spec.model_copy(update={"columns": list(listed)})
    if file is None:
        table = from_frame(_dataset(spec), str(spec.dataset))
    else:
        table = read_table(file, sheet=spec.sheet, decimal=spec.decimal, header_row=spec.header_row)
    if spec.id:
        ids_in(table, table.find(spec.id), ". A study needs one row for each subject.")
    elif not spec.rows_are_subjects:
        check_for_repeats(table, spec.strata, "keep one row for each")
    outcome, notes, warnings = None, [table.account], list[str]()
    if spec.outcome is not None:
        with about("outcome"):
            outcome, table = _take_outcome(table, spec.outcome, spec, notes, warnings)
    encoded = _covariates(table, spec, notes)
    warnings += on_codes(encoded, table.rows)
    warnings += [
        f"{doubt}. A real trial would not know it at assignment, so the designs' gains would be "
        "overstated. List the true baseline covariates under columns."
        for doubt in ([] if spec.columns else on_hindsight(encoded))
    ]
    x, origins, names = encoded.x, tuple(encoded.sources), tuple(encoded.names)
    if outcome is not None:
        if OBSERVED in map(fold, origins):
            raise ValueError(
                f"a column named {OBSERVED} would be taken for the outcome. Rename it."
            )
        x, origins, names = np.column_stack([x, outcome]), (*origins, OBSERVED), (*names, OBSERVED)
    digest = hashlib.sha256(x.tobytes()).hexdigest()
    title = f"statsmodels' data set {spec.dataset}"
    if spec.file:  # a folder tells two files of a sweep apart, but an absolute path is private
        title = Path(spec.file).name if Path(spec.file).expanduser().is_absolute() else spec.file
    said = (*notes, *(f"Warning: {text}" for text in warnings))
    return Population(
        x,
        digest,
        origins,
        names,
        said,
        outcome is not None,
        title=title,
        outcome=spec.outcome,
        file=file,
    )


def _covariates(table: UserTable, spec: CovariatesSpec, notes: list[str]) -> Encoded:
    """Encode the covariates, and add to ``notes`` what became of each column."""
    columns = Columns(
        covariates=spec.columns,
        categorical=[*spec.categorical, *spec.strata],
        hidden=spec.hidden,
        keep_case=spec.keep_case,
        impute=spec.impute,
    ).found_in(table)
    # Without the key id, a study need not know which of several it is.
    named = [table.find(spec.id)] if spec.id else named_id_columns(table)
    id_column = named[0] if named else unnamed_id_column(table, columns)
    for name in columns.covariates or [name for name in table.cells if name != id_column]:
        table = _without_missing(table, name, spec.missing or None, notes)
    encoded = read_covariates(table, id_column, columns, _REMEDIES)
    if id_column and not spec.columns:
        encoded.unused[id_column] = "it is an id"
    used = (f"{name}: {how}" for name, how in encoded.used.items())
    notes.append(f"The covariates are {'; '.join(used)}.")
    notes += [f"{name} is not used: {why}." for name, why in encoded.unused.items()]
    notes += [*encoded.doubts, *encoded.idle_columns()]
    return encoded


def _without_missing(
    table: UserTable, name: str, codes: list[str] | None, notes: list[str]
) -> UserTable:
    """Empty a covariate's codes for missing, unless one lies among its values, as an age of 9."""
    rest, is_code = without_codes(table, name, codes)
    if not is_code.any():
        return table
    cells, real = np.array(table.cells[name], object), []
    with suppress(ValueError):  # words have no range
        low, high = pd.Series(rest.numbers(name)).agg(["min", "max"])
        for code in sorted(set(cells[is_code])):
            if any(low <= value <= high for value in values_under(table.decimal_mark(name), code)):
                real.append(code)
    if real:
        notes.append(
            f"Warning: In {name}, {listing(real)} lies among the other values, so it counts as a "
            "number. If it is missing, empty those cells."
        )
    if (is_missing := is_code & ~np.isin(cells, real)).any():
        notes.append(f"In {name}, {is_missing.sum():,} values count as missing.")
    return table.blanked(name, is_missing)


def _take_outcome(
    table: UserTable, text: str, spec: CovariatesSpec, notes: list[str], warnings: list[str]
) -> tuple[Floats, UserTable]:
    """Return the outcome, and the table of the rows that have one.

    The outcome's columns are dropped, unless the spec lists them. So with ``post - pre``, the
    designs see ``pre`` only if it is among the ``columns``.
    """
    is_column = fold(text) in map(fold, table.cells)
    formula = Formula(f"`{text}`" if is_column else text)
    used = table.find_all(
        [name for name in formula.variables if name not in ("pi", "e") or name in table.cells]
    )
    if not used:
        raise ValueError(f"{text!r} uses none of the columns")
    balanced = set(table.find_all([*spec.columns, *spec.strata]))
    if is_column and balanced >= set(used):
        raise ValueError(
            f"{text} cannot be a covariate as well. Take it out of columns and strata."
        )
    if balanced - set(table.find_all(spec.hidden)) >= set(used):
        warnings.append(
            f"The covariates determine the outcome {text}, so the designs' gains would be "
            "overstated. List only what is known at baseline under columns and strata."
        )
    measures = read_measures(table, used, spec.event or None, spec.missing or None).values()
    values = np.column_stack([each.values for each in measures])
    rows = np.flatnonzero(~np.isnan(values).any(axis=1))
    outcome = formula(values[rows], used, 0)
    if len(levels := np.unique(outcome)) < 2:
        raise ValueError(f"{text} does not vary")
    notes += [note for each in measures for note in each.notes]
    warnings += [text for each in measures for text in each.warnings]
    if len(rows) < len(values):
        notes.append(f"Left out {len(values) - len(rows):,} rows that have no outcome.")
    if len(levels) == 2:
        outcome = 1.0 * (outcome == levels[1])
        notes.append(
            f"The outcome is taken for yes/no, with {levels[1]:g} as the event. Under the model "
            f"{OBSERVED}, treatment_effect is a change in its risk of {outcome.mean():.3g}."
        )
    listed = table.find_all([*spec.columns, *spec.hidden, *spec.strata])
    if hidden := [name for name in used if name not in listed]:
        notes.append(f"The outcome is {text}, so the designs do not see {listing(hidden)}.")
    rest = [name for name in table.cells if name not in hidden]
    return outcome, table.part(rows.tolist(), rest)


def _dataset(spec: CovariatesSpec) -> pd.DataFrame:
    from statsmodels import datasets

    known = {name: value for name, value in vars(datasets).items() if hasattr(value, "load_pandas")}
    if spec.dataset not in known:
        raise ValueError(
            f"statsmodels has no dataset {spec.dataset!r}. {suggest(spec.dataset, known)}"
        )
    return known[str(spec.dataset)].load_pandas().data
