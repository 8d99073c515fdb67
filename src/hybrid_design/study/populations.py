"""Read the table that a study samples its subjects from."""

import hashlib
from pathlib import Path

import pandas as pd

from hybrid_design.designs.encoding import Encoded, Remedies, encode
from hybrid_design.io.tables import read_table
from hybrid_design.messages import suggest
from hybrid_design.study.covariate_table import (
    Choices,
    named_id_columns,
    read_covariates,
    unnamed_id_column,
)
from hybrid_design.study.covariates import Population
from hybrid_design.study.definitions import CovariatesSpec

_REMEDIES = Remedies(
    impute="impute: true",
    keep_case="keep_case: [{}] keeps them apart.",
    choose="list the others under columns",
)


def read_population(spec: CovariatesSpec, file: Path | None) -> Population:
    """Hidden columns and strata are read whether or not ``columns`` lists them."""
    if spec.columns:
        columns = dict.fromkeys([*spec.columns, *spec.hidden, *spec.strata])
        spec = spec.model_copy(update={"columns": list(columns)})
    if file is None:
        frame = _dataset(spec)
        encoded = encode(
            frame,
            chosen=[*spec.columns, *spec.hidden, *spec.strata],
            keep_case=spec.keep_case,
            impute=spec.impute,
            remedies=_REMEDIES,
        )
        account = f"Read {len(frame):,} subjects from {spec.dataset}."
    else:
        encoded, account = _from_file(spec, file)
    unused = [f"{name} is not used: {why}." for name, why in encoded.unused.items()]
    return Population(
        x=encoded.x,
        sha256=hashlib.sha256(encoded.x.tobytes()).hexdigest(),
        origins=tuple(encoded.sources),
        names=tuple(encoded.names),
        notes=(account, *unused, *encoded.notes()),
    )


def _from_file(spec: CovariatesSpec, file: Path) -> tuple[Encoded, str]:
    table = read_table(file, sheet=spec.sheet, decimal=spec.decimal, header_row=spec.header_row)
    choices = Choices(
        covariates=list(dict.fromkeys(map(table.find, spec.columns))),
        categorical=list(map(table.find, [*spec.categorical, *spec.strata])),
        hidden=list(map(table.find, spec.hidden)),
        keep_case=list(map(table.find, spec.keep_case)),
        impute=spec.impute,
    )
    named = named_id_columns(table)  # a study needs no id, so it need not know which
    id_column = named[0] if named else unnamed_id_column(table, choices)
    encoded = read_covariates(table, id_column, choices, _REMEDIES)
    if id_column and not spec.columns:
        encoded.unused[id_column] = "it is an id"
    return encoded, table.account


def _dataset(spec: CovariatesSpec) -> pd.DataFrame:
    from statsmodels import datasets

    known = {name: value for name, value in vars(datasets).items() if hasattr(value, "load_pandas")}
    if spec.dataset not in known:
        raise ValueError(
            f"statsmodels has no dataset {spec.dataset!r}. {suggest(spec.dataset, known)}"
        )
    frame = known[str(spec.dataset)].load_pandas().data
    for name in (*spec.columns, *spec.categorical, *spec.keep_case, *spec.strata):
        if name not in frame:
            raise ValueError(
                f"{spec.dataset} has no column {name!r}. {suggest(name, frame.columns)}"
            )
    categories = dict.fromkeys([*spec.categorical, *spec.strata], "category")
    return frame.astype(categories)[spec.columns or frame.columns]
