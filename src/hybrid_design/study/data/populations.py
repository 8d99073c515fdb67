"""Read the table that a study samples its subjects from."""

import hashlib
from pathlib import Path

import pandas as pd

from hybrid_design.io.spreadsheets.reader import read_table
from hybrid_design.io.spreadsheets.table import Table
from hybrid_design.messages import suggest
from hybrid_design.study.data.covariates import Population
from hybrid_design.study.spec.define import CovariatesSpec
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
    return Population(
        x=encoded.x,
        sha256=hashlib.sha256(encoded.x.tobytes()).hexdigest(),
        origins=tuple(encoded.sources),
        names=tuple(encoded.names),
        notes=(table.account, *unused, *encoded.doubts, *encoded.idle_columns()),
    )


def _dataset(spec: CovariatesSpec) -> pd.DataFrame:
    from statsmodels import datasets

    known = {name: value for name, value in vars(datasets).items() if hasattr(value, "load_pandas")}
    if spec.dataset not in known:
        raise ValueError(
            f"statsmodels has no dataset {spec.dataset!r}. {suggest(spec.dataset, known)}"
        )
    return known[str(spec.dataset)].load_pandas().data
