"""``hybrid-design compare``: how two archives or output folders differ in settings and tables."""

import io
import json
import re
import zipfile
from collections.abc import Iterator
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from hybrid_design.common.messages import counted, listing
from hybrid_design.io.manifest import Manifest
from hybrid_design.io.result_csv import read_csv
from hybrid_design.study.steps.settings import FORMAT_VERSION

RECORD = "settings.json"
_TABLE = re.compile(r"tables/[^/]+/\w+\.csv")
_KEYS = ["covariates", "n", "model", "design", "design_a", "design_b", "term", "estimator", "test"]
# The Monte Carlo error of a column, where it is not in a column of the same name with _mcse.
_ERRORS = {"mse": "mcse", "estimate": "clustered_std_error", "slope": "std_error"}
_ROUNDING = 1e-9  # of a number's size, within which another processor may differ
_MOST = 10  # differences that are listed


class Difference(NamedTuple):
    z: float
    text: str


def compare(first: Path, second: Path) -> tuple[str, bool]:
    """What to tell the user, and whether the rows that both have are the same."""
    ours, theirs = _files_of(first), _files_of(second)
    lines = list(_on_settings({first: ours, second: theirs} if first != second else {first: ours}))
    for place, own, other in ((first, ours, theirs), (second, theirs, ours)):
        if alone := [_short(name) for name in sorted(own.keys() - other.keys() - {RECORD})]:
            lines.append(f"Only {place} has the tables {listing(alone)}.")
    shared = sorted(ours.keys() & theirs.keys() - {RECORD})
    changed = [name for name in shared if ours[name] != theirs[name]]
    if shared and not changed:
        return "\n".join([*lines, f"The {len(shared)} shared tables are identical."]), True
    differing, differences, rows = [], list[Difference](), 0
    for name in changed:
        a, b = _shared_rows(name, ours[name], theirs[name])
        rows += len(a)
        if columns := [column for column in a if not _is_same(a[column], b[column]).all()]:
            differing.append(f"{_short(name)} ({listing(columns, 3)})")
            differences += _differences(_short(name), a, b)
    if not rows and len(changed) == len(shared):
        return "\n".join([*lines, "They have no row of a table in common."]), False
    if not differing:
        lines.append(f"In the {len(shared)} shared tables, every row that both have is the same.")
        return "\n".join(lines), True
    lines.append(f"Of {counted(len(shared), 'shared table')}, these differ: {listing(differing)}.")
    if differences:
        lines.append("The largest differences, in Monte Carlo standard errors of the difference:")
        lines += [f"{z:6.1f}  {text}" for z, text in sorted(differences, reverse=True)[:_MOST]]
        lines.append("Chance alone gives up to about 4 among so many, as with another seed.")
    else:
        lines.append(
            "No estimate with a Monte Carlo error differs. Some columns, such as adjusted p-values "
            "and intervals, depend on the other designs and sizes in a study."
        )
    return "\n".join(lines), False


def _files_of(place: Path) -> dict[str, bytes]:
    """The tables and the record of the settings, by their paths under results/."""
    if not place.exists():
        raise ValueError(f"there is no archive or folder {place}")
    if place.is_dir():
        results = place if (place / "tables").is_dir() else place / "results"
        paths = {path.relative_to(results).as_posix(): path for path in results.glob("tables/*/*")}
        files = {name: path.read_bytes() for name, path in paths.items() if _TABLE.fullmatch(name)}
        state = Manifest(results).read_state()
        if lacking := set(filter(_TABLE.fullmatch, state.expected if state else [])) - files.keys():
            raise ValueError(f"{place} lacks {listing(sorted(lacking), 3)}. Finish its run first.")
        if (results / RECORD).is_file():
            files[RECORD] = (results / RECORD).read_bytes()
    else:
        try:
            with zipfile.ZipFile(place) as packed:
                names = {name.removeprefix("results/"): name for name in packed.namelist()}
                wanted = [name for name in names if name == RECORD or _TABLE.fullmatch(name)]
                files = {name: packed.read(names[name]) for name in wanted}
        except zipfile.BadZipFile as error:
            raise ValueError(f"{place} is no output folder, nor a sound archive: {error}") from None
    if not files.keys() - {RECORD}:
        raise ValueError(f"{place} has no tables. Name an archive, or a study's output folder.")
    return files


def _on_settings(files: dict[Path, dict[str, bytes]]) -> Iterator[str]:
    records = []
    for place, own in files.items():
        if RECORD not in own:
            yield f"{place} has no record of its settings, which a run of this version would add."
            return
        record = json.loads(own[RECORD])
        if record.pop("format_version") > FORMAT_VERSION:
            raise ValueError(f"{place} is from a newer hybrid-design. Upgrade to compare it.")
        records.append(record)
    titles = {"settings": "Settings", "files": "Files", "versions": "Versions"}
    for part, title in titles.items():
        a, b = (dict(flattened(record[part])) for record in (records[0], records[-1]))
        names = [name for name in a | b if a.get(name) != b.get(name)]
        if names and part == "files":
            yield f"Files that differ: {listing(names, 20)}."
        elif names:
            yield f"{title} that differ:"
            yield from (
                f"  {k}: {a.get(k, 'not set')} against {b.get(k, 'not set')}" for k in names
            )
        elif part == "settings":
            yield "The settings are the same."


def flattened(value: Any, name: str = "") -> Iterator[tuple[str, str]]:
    if isinstance(value, dict):
        for key, each in value.items():
            yield from flattened(each, f"{name}.{key}".lstrip("."))
    else:
        yield name, f"[{', '.join(map(str, value))}]" if isinstance(value, list) else str(value)


def _short(name: str) -> str:
    return name.removeprefix("tables/").removesuffix(".csv")


def _shared_rows(name: str, first: bytes, second: bytes) -> tuple[pd.DataFrame, pd.DataFrame]:
    """Both tables with the same rows and columns, in the same order."""
    try:
        a, b = read_csv(io.BytesIO(first)), read_csv(io.BytesIO(second))
    except ValueError as error:
        raise ValueError(f"{name} cannot be read as a table: {error}") from None
    is_size = name.endswith("sample_size.csv")  # whose n is a result
    keys = [key for key in _KEYS if key in a and key in b and not (is_size and key == "n")]
    a, b = (each.set_index(keys) if keys else each for each in (a, b))
    if a.index.has_duplicates or b.index.has_duplicates:  # as in a table of the user's own
        a, b = (
            e.set_index(e.groupby(level=keys).cumcount().rename("row"), append=True) for e in (a, b)
        )
    rows, columns = a.index.intersection(b.index), a.columns.intersection(b.columns)
    return a.loc[rows, columns], b.loc[rows, columns]


def _is_same(a: pd.Series, b: pd.Series) -> pd.Series:
    is_same = (a == b) | (a.isna() & b.isna())
    if a.dtype.kind == b.dtype.kind == "f":
        is_same |= (a - b).abs() <= _ROUNDING * a[np.isfinite(a)].abs().median()
        is_same |= (a - b).abs() <= _ROUNDING * a.abs().where(np.isfinite(a), 0)
    return is_same


def _differences(table: str, a: pd.DataFrame, b: pd.DataFrame) -> Iterator[Difference]:
    """The largest for each of a table's columns that has a Monte Carlo error."""
    for column in a:
        if (error := _ERRORS.get(column, f"{column}_mcse")) not in a:
            continue
        z = (a[column] - b[column]).abs() / np.hypot(a[error], b[error])
        if len(z := z[~_is_same(a[column], b[column])].dropna()):
            row = z.idxmax()
            keys = zip(z.index.names, row if isinstance(row, tuple) else [row], strict=True)
            where = ", ".join(f"n = {value}" if key == "n" else str(value) for key, value in keys)
            values = f"{column} is {a[column][row]:.4g} against {b[column][row]:.4g}"
            yield Difference(z[row], f"{table} ({where}): {values}")
