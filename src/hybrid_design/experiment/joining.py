"""Put a new batch's covariates under those of the earlier subjects."""

from collections.abc import Collection, Iterable, Sequence

import numpy as np
import pandas as pd

from hybrid_design.arrays import Floats, Indices
from hybrid_design.designs.encoding import Encoded, Remedies, encode


def sources_of(names: Sequence[str], columns: Iterable[str]) -> list[str]:
    """The table's column behind each of ``age``, ``age missing`` and ``site=bern``."""
    longest_first = sorted(columns, key=len, reverse=True)

    def source(name: str) -> str:
        fits = (c for c in longest_first if name in (c, f"{c} missing") or name.startswith(f"{c}="))
        return next(fits)

    return list(map(source, names))


def as_frame(x: Floats, names: Sequence[str], sources: Sequence[str]) -> pd.DataFrame:
    """Undo ``encode``: numbers and categories, with what was imputed missing again."""
    frame = {}
    for source in dict.fromkeys(sources):
        columns = {names[k]: x[:, k] for k, each in enumerate(sources) if each == source}
        is_missing = columns.pop(f"{source} missing", np.zeros(len(x))) == 1
        if source in columns:
            frame[source] = np.where(is_missing, np.nan, columns[source])
        else:
            codes = np.where(is_missing, -1, np.argmax(list(columns.values()), axis=0))
            levels = [name.removeprefix(f"{source}=") for name in columns]
            frame[source] = pd.Categorical.from_codes(codes, levels)
    return pd.DataFrame(frame)


def categories_in(frame: pd.DataFrame) -> list[str]:
    return list(frame.select_dtypes("category"))


def encode_together(
    earlier: pd.DataFrame,
    new: pd.DataFrame,
    impute: bool,
    keep_case: Collection[str],
    remedies: Remedies,
) -> Encoded:
    """The earlier subjects' columns, for everyone. A level that is new gets a column and a note."""
    categories = categories_in(earlier)
    as_objects = dict.fromkeys(categories, object)
    parts = [part[list(earlier)].astype(as_objects) for part in (earlier, new) if len(part)]
    frame = pd.concat(parts).astype(dict.fromkeys(categories, "category"))
    encoded = encode(
        frame, chosen=list(earlier), keep_case=keep_case, impute=impute, remedies=remedies
    )
    for name, source, column in zip(encoded.names, encoded.sources, encoded.x.T, strict=True):
        if source not in categories and encoded.used[source].startswith("category"):
            raise ValueError(
                f"column {source!r} had numbers in the earlier batch, and now has text"
            )
        if len(earlier) and name.startswith(f"{source}=") and not column[: len(earlier)].any():
            encoded.doubts.append(f"{name} is a level that no earlier subject has.")
    return encoded


def strata_after(before: int, codes: Indices | None) -> Indices | None:
    """Only the new subjects' strata count, since only they are matched."""
    return None if codes is None else np.append(np.zeros(before, np.int64), codes + bool(before))
