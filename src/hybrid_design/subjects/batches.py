"""Put a new batch's covariates under those of the earlier subjects."""

from collections.abc import Collection

import numpy as np
import pandas as pd

from hybrid_design.common.arrays import Floats
from hybrid_design.io.spreadsheets.cells import fold
from hybrid_design.subjects.encoding import Encoded, Remedies, encode
from hybrid_design.subjects.ids import code_key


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
    earlier, new = earlier.copy(), new.copy()
    for name in categories:
        earlier[name], new[name] = _spelled_alike(earlier[name], new[name], name in keep_case)
    parts = [part for part in (earlier, new) if len(part)]
    frame = pd.concat(parts).astype(dict.fromkeys(categories, "category"))
    encoded = encode(
        frame,
        chosen=list(earlier),
        keep_case=keep_case,
        impute=impute,
        remedies=remedies,
        has_more=True,
    )
    for name, source, column in zip(encoded.names, encoded.sources, encoded.x.T, strict=True):
        if source not in categories and encoded.used[source].startswith("category"):
            raise ValueError(
                f"column {source!r} had numbers in the earlier batch, and now has text"
            )
        if len(earlier) and name.startswith(f"{source}=") and not column[: len(earlier)].any():
            encoded.doubts.append(f"{name} is a level that no earlier subject has.")
        if name == source and len(earlier) >= 10:
            before, now = np.split(column, [len(earlier)])
            if abs(np.median(now) - before.mean()) > 6 * before.std() > 0:
                encoded.doubts.append(
                    f"{name} is about {np.median(now):.3g} in this batch, and was about "
                    f"{before.mean():.3g}. Check that its unit is the same."
                )
    return encoded


def _spelled_alike(
    earlier: pd.Series, new: pd.Series, keep_case: bool
) -> tuple[pd.Series, pd.Series]:
    """Codes such as 1.0 become the earlier 1. Earlier levels, which are stored in lower case, take
    the new spelling, so that only a real mix of cases is remarked on.
    """
    levels = list(earlier.cat.categories)
    codes = {code_key(level): level for level in levels if code_key(level).isdecimal()}

    def as_earlier(value: object) -> str:
        return str(value) if str(value) in levels else codes.get(code_key(str(value)), str(value))

    new = new.astype(object).map(as_earlier, na_action="ignore").astype(object)
    spellings = {} if keep_case else {fold(value): value for value in new.dropna()}
    return earlier.astype(object).map(lambda level: spellings.get(level, level)).astype(object), new


def repeats_note(x: Floats, before: int) -> list[str]:
    """Where subjects' covariates nearly all differ, many equal rows point to a cumulative file."""
    earlier = {row.tobytes() for row in x[:before]}
    repeated = sum(row.tobytes() in earlier for row in x[before:]) if before else 0
    if len(earlier) < 0.99 * before or repeated < max(5, (len(x) - before) / 5):
        return []
    return [
        f"{repeated} of the new subjects have exactly the covariates of an earlier one. If they "
        "are the same subjects, they are now enrolled twice: assign again with only the new ones."
    ]
