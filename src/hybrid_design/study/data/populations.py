"""Read the table that a study samples its subjects from."""

import hashlib
from pathlib import Path

import numpy as np
import pandas as pd

from hybrid_design.arrays import Floats
from hybrid_design.io.spreadsheets.cells import fold
from hybrid_design.io.spreadsheets.reader import read_table
from hybrid_design.io.spreadsheets.table import Table
from hybrid_design.messages import about, listing, suggest
from hybrid_design.study.data.covariates import Population
from hybrid_design.study.data.formula import Formula
from hybrid_design.study.spec.built_in import OBSERVED
from hybrid_design.study.spec.define import CovariatesSpec
from hybrid_design.subjects.answers import as_numbers, coding_note, likely_codes
from hybrid_design.subjects.columns import Columns, read_covariates
from hybrid_design.subjects.encoding import Remedies
from hybrid_design.subjects.ids import named_id_columns, unnamed_id_column
from hybrid_design.subjects.tables import from_frame

_REMEDIES = Remedies(
    impute="impute: true",
    keep_case="keep_case: [{}] keeps them apart.",
    choose="list the others under columns",
)


def read_population(spec: CovariatesSpec, file: Path | None) -> Population:
    """Hidden columns and strata are read whether or not ``columns`` lists them."""
    if spec.columns:
        listed = dict.fromkeys([*spec.columns, *spec.hidden, *spec.strata])
        spec = spec.model_copy(update={"columns": list(listed)})
    if file is None:
        table: Table = from_frame(_dataset(spec), str(spec.dataset))
    else:
        table = read_table(file, sheet=spec.sheet, decimal=spec.decimal, header_row=spec.header_row)
    outcome, on_outcome = None, list[str]()
    if spec.outcome is not None:
        with about("outcome"):
            outcome, table, on_outcome = _take_outcome(table, spec.outcome, spec)
    columns = Columns(
        covariates=spec.columns,
        categorical=[*spec.categorical, *spec.strata],
        hidden=spec.hidden,
        keep_case=spec.keep_case,
        impute=spec.impute,
    ).found_in(table)
    named = named_id_columns(table)  # a study needs no id, so it need not know which
    id_column = named[0] if named else unnamed_id_column(table, columns)
    encoded = read_covariates(table, id_column, columns, _REMEDIES)
    if id_column and not spec.columns:
        encoded.unused[id_column] = "it is an id"
    unused = [f"{name} is not used: {why}." for name, why in encoded.unused.items()]
    x, origins, names = encoded.x, tuple(encoded.sources), tuple(encoded.names)
    if outcome is not None:
        if OBSERVED in map(fold, origins):
            raise ValueError(
                f"a column named {OBSERVED} would be taken for the outcome. Rename it."
            )
        x, origins, names = np.column_stack([x, outcome]), (*origins, OBSERVED), (*names, OBSERVED)
    notes = (table.account, *on_outcome, *unused, *encoded.doubts, *encoded.idle_columns())
    digest = hashlib.sha256(x.tobytes()).hexdigest()
    title = Path(spec.file).name if spec.file else f"statsmodels' data set {spec.dataset}"
    return Population(
        x, digest, origins, names, notes, outcome is not None, title=title, outcome=spec.outcome
    )


def _take_outcome(table: Table, text: str, spec: CovariatesSpec) -> tuple[Floats, Table, list[str]]:
    """The outcome, the rows that have one, and notes. Its columns go, unless the spec lists them.

    So with ``post - pre``, the designs see ``pre`` only if it is among the ``columns``.
    """
    is_column = fold(text) in map(fold, table.cells)
    formula = Formula(f"`{text}`" if is_column else text)
    if is_column and fold(text) in map(fold, [*spec.columns, *spec.strata]):
        raise ValueError(
            f"{text} cannot be a covariate as well. Take it out of columns and strata."
        )
    used = table.find_all(
        [name for name in formula.variables if name not in ("pi", "e") or name in table.cells]
    )
    if not used:
        raise ValueError(f"{text!r} uses none of the columns")
    values = np.column_stack([as_numbers(table, name) for name in used])
    rows = np.flatnonzero(~np.isnan(values).any(axis=1))
    outcome, notes = formula(values[rows], used, 0), [coding_note(table, name) for name in used]
    if len(levels := np.unique(outcome)) < 2:
        raise ValueError(f"{text} does not vary")
    notes += [
        f"{name} has the value {code:g}, far from its others. If that stands for a missing "
        "outcome, empty those cells."
        for name, column in zip(used, values.T, strict=True)
        for code in likely_codes(column)
    ]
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
    return outcome, table.part(rows.tolist(), rest), list(filter(None, notes))


def _dataset(spec: CovariatesSpec) -> pd.DataFrame:
    from statsmodels import datasets

    known = {name: value for name, value in vars(datasets).items() if hasattr(value, "load_pandas")}
    if spec.dataset not in known:
        raise ValueError(
            f"statsmodels has no dataset {spec.dataset!r}. {suggest(spec.dataset, known)}"
        )
    return known[str(spec.dataset)].load_pandas().data
