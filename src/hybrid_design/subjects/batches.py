"""Put a new batch's covariates under those of the earlier subjects."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from hybrid_design.common.arrays import Floats
from hybrid_design.common.messages import about
from hybrid_design.io.spreadsheets.cells import fold
from hybrid_design.io.spreadsheets.table import UserTable
from hybrid_design.subjects.columns import Columns
from hybrid_design.subjects.encoding import Encoded, Remedies, encode, encode_array, stratify
from hybrid_design.subjects.ids import code_key


def encode_after(
    recorded: Encoded, before: int, table: UserTable, columns: Columns, remedies: Remedies
) -> Encoded:
    """Encode the first ``before`` recorded subjects and the table's, by the recorded columns."""
    if table.is_array and list(table.cells) == recorded.names and not columns.strata:
        x = np.vstack([recorded.x[:before], table.frame(recorded.names).to_numpy()])
        return encode_array(x, recorded.names)
    earlier = recorded.frame()[:before]
    if table.is_array and not columns.covariates and len(table.cells) != earlier.shape[1]:
        raise ValueError(
            f"X has {len(table.cells)} columns, but the earlier batch had {earlier.shape[1]}"
        )
    with about("the trial balances a column that is not here"):
        headers = {name: table.find(name) for name in earlier}
    categories = list(earlier.select_dtypes("category"))
    keep_case = [name for name, header in headers.items() if header in columns.keep_case]
    new = pd.DataFrame(index=table.rows)
    for name, header in headers.items():
        if name in categories:
            levels = pd.Series(table.categories(header), new.index)
            earlier[name], new[name] = _spelled_alike(earlier[name], levels, name in keep_case)
        else:
            with about("a covariate that began as a number must stay one"):
                new[name] = table.numbers(header)
    with about(table.name):
        encoded = encode(
            pd.concat([earlier, new]) if before else new,
            chosen=list(earlier),
            keep_case=keep_case,
            impute=columns.impute,
            remedies=remedies,
            has_more=True,
        )
        if columns.strata:
            strata = table.frame(columns.strata, columns.strata)
            encoded.strata = stratify(strata, columns.keep_case)
    encoded.spellings |= recorded.spellings
    encoded.doubts += _on_changes(encoded, before)
    return encoded


def _on_changes(encoded: Encoded, before: int) -> Iterator[str]:
    """Point to a level that is new, and to a number whose unit seems to have changed."""
    for name, source, column in zip(encoded.names, encoded.sources, encoded.x.T, strict=True):
        old, new = column[:before], column[before:]
        if before and name.startswith(f"{source}=") and not old.any():
            yield f"{name} is a level that no earlier subject has."
        if name == source and before >= 10 and abs(np.median(new) - old.mean()) > 6 * old.std() > 0:
            yield (
                f"{name} is about {np.median(new):.3g} in this batch, and was about "
                f"{old.mean():.3g}. Check that its unit is the same."
            )


def _spelled_alike(
    earlier: pd.Series, new: pd.Series, keep_case: bool
) -> tuple[pd.Series, pd.Series]:
    """Spell a category alike in both batches.

    A new code such as 1.0 becomes the earlier 1. The earlier levels are stored in lower case, so
    they take the new spelling, and only a real mix of cases gets a warning.
    """
    levels = list(earlier.cat.categories)
    codes = {code_key(level): level for level in levels if code_key(level).isdecimal()}

    def as_earlier(value: object) -> str:
        return str(value) if str(value) in levels else codes.get(code_key(str(value)), str(value))

    new = new.astype(object).map(as_earlier, na_action="ignore").astype(object)
    spellings = {} if keep_case else {fold(value): value for value in new.dropna()}
    return earlier.astype(object).map(lambda level: spellings.get(level, level)).astype(object), new


def repeats_note(x: Floats, before: int) -> list[str]:
    """Warn if many new rows equal earlier ones, as in a file that lists all subjects so far."""
    earlier = {row.tobytes() for row in x[:before]}
    repeated = sum(row.tobytes() in earlier for row in x[before:]) if before else 0
    if len(earlier) < 0.99 * before or repeated < max(5, (len(x) - before) / 5):
        return []
    return [
        f"{repeated} of the new subjects have exactly the covariates of an earlier one. If they "
        "are the same subjects, they are now enrolled twice: assign again with only the new ones."
    ]
