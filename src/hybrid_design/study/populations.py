"""Read the table that a study samples its subjects from."""

import hashlib
from pathlib import Path

import pandas as pd

from hybrid_design.designs.encoding import encode
from hybrid_design.designs.imbalance import whiten
from hybrid_design.io.tables import read_table
from hybrid_design.messages import suggest
from hybrid_design.study.covariates import Population
from hybrid_design.study.settings import CovariatesSpec


def read_population(spec: CovariatesSpec, file: Path | None) -> Population:
    if file is None:
        frame = _dataset(spec)
    else:
        table = read_table(file, sheet=spec.sheet, decimal=spec.decimal)
        columns = [table.find(name) for name in spec.columns] or list(table.cells)
        frame = table.frame(columns, [table.find(name) for name in spec.categorical])
    chosen = list(frame) if spec.columns else []
    encoded = encode(frame, chosen=chosen, impute=spec.impute, remedy="impute: true")
    unused = [f"{name} is not used: {why}." for name, why in encoded.unused.items()]
    return Population(
        x=encoded.x,
        sha256=hashlib.sha256(encoded.x.tobytes()).hexdigest(),
        rank=max(1, whiten(encoded.x).shape[1]),
        names=tuple(encoded.names),
        notes=(*unused, *encoded.notes()),
    )


def _dataset(spec: CovariatesSpec) -> pd.DataFrame:
    from statsmodels import datasets

    known = {name: value for name, value in vars(datasets).items() if hasattr(value, "load_pandas")}
    if spec.dataset not in known:
        raise ValueError(
            f"statsmodels has no dataset {spec.dataset!r}. {suggest(spec.dataset, known)}"
        )
    frame = known[str(spec.dataset)].load_pandas().data
    for name in (*spec.columns, *spec.categorical):
        if name not in frame:
            raise ValueError(
                f"{spec.dataset} has no column {name!r}. {suggest(name, frame.columns)}"
            )
    return frame.astype(dict.fromkeys(spec.categorical, "category"))[spec.columns or frame.columns]
