"""Read the files that name and type their own columns: parquet, Stata and SPSS."""

import io
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import pyarrow as pa
import pyarrow.parquet as pq

from hybrid_design.io.spreadsheets.cells import Cells, Labelled, as_cells, check_count


def read_parquet(data: bytes, path: Path) -> Cells:
    try:
        file = pq.ParquetFile(pa.BufferReader(data))
        check_count(file.metadata.num_rows * file.metadata.num_columns, path)
        table = file.read(use_threads=False)
    except (pa.ArrowException, OSError) as error:
        raise ValueError(f"{path} cannot be opened as parquet: {error}") from None
    return _as_cells(table.column_names, [column.to_pylist() for column in table.columns], path)


def read_stata_or_spss(data: bytes, path: Path) -> Cells:
    """A column whose values all have labels holds those labels. Any other keeps its numbers."""
    import pyreadstat

    read = pyreadstat.read_sav if data.startswith(b"$FL") else pyreadstat.read_dta
    try:
        _, about = read(io.BytesIO(data), metadataonly=True)
        check_count((about.number_rows or 0) * about.number_columns, path)
        frame, about = read(io.BytesIO(data))
    except (pyreadstat.ReadstatError, pyreadstat.PyreadstatError) as error:
        raise ValueError(f"{path} cannot be opened as a Stata or SPSS file: {error}") from None
    columns, in_use = [], {}
    for name, column in frame.items():
        labels, present = about.variable_value_labels.get(name, {}), set(column.dropna())
        in_use[name] = {c: labels[c] for c in labels if c in present and not isinstance(c, str)}
        if present <= labels.keys() and len({labels[code] for code in present}) == len(present):
            columns.append([_labelled(code, labels) for code in column])
        else:
            columns.append(column.tolist())
    return _as_cells(list(frame), columns, path, value_labels=in_use)


def _labelled(code: Any, labels: Mapping[Any, str]) -> Any:
    if code not in labels or isinstance(code, str):
        return labels.get(code)
    cell = Labelled(" ".join(labels[code].split()))
    cell.code = float(code)
    return cell


def _as_cells(names: list[str], columns: list[list[Any]], path: Path, **facts: Any) -> Cells:
    names = ["" if name == "__index_level_0__" else name for name in names]
    return as_cells(enumerate([names, *zip(*columns, strict=True)]), path, has_header=True, **facts)
