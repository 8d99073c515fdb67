"""The parquet checkpoints: their schemas, stamps, writer and readers."""

import os
from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq
from numpy.typing import NDArray

from hybrid_design.arrays import row_slices
from hybrid_design.io.atomic import atomic
from hybrid_design.messages import suggest

if TYPE_CHECKING:
    import pandas as pd

FORMAT_VERSION = 1
FOLDER = "results/checkpoints"
_VERSION_KEY, _FINGERPRINT_KEY = b"hybrid_design.format_version", b"hybrid_design.fingerprint"

_INT, _FLOAT, _TEXT = pa.int32(), pa.float64(), pa.string()
_ARMS = pa.list_(pa.field("element", pa.int8(), nullable=False))
_ERRORS = {"draw": _INT, "model": _TEXT, "estimate": _FLOAT, "squared_error": _FLOAT}
_SUMMARIES = {"model": _TEXT, "draws": _INT, "distinct": _INT} | dict.fromkeys(
    [
        "mse",
        "sum_of_squares",
        "bias",
        "log10_imbalance",
        "at_floor",
        "switches",
        "variance",
        "r_squared",
    ],
    _FLOAT,
)
SCHEMAS = {
    step: pa.schema({"realization": _INT, **columns})
    for step, columns in {
        "realizations": {"subject": _INT, "x": pa.list_(_FLOAT), "unit_noise": _FLOAT},
        "pairs": {"pair": _INT, "first": _INT, "second": _INT},
        "allocations": {"draw": _INT, "w": _ARMS, "imbalance": _FLOAT, "switches": _INT},
        "squared_errors": _ERRORS,
        "summaries": _SUMMARIES,
        "adjusted_squared_errors": _ERRORS,
        "adjusted_summaries": _SUMMARIES,
        "randomness": dict.fromkeys(["entropy", "standard_error", "max_eigenvalue"], _FLOAT),
    }.items()
}


class Checkpoint(NamedTuple):
    """A file of one step, and a hash of the settings and code that it must come from."""

    step: str
    path: Path
    fingerprint: str


class DamagedError(ValueError):
    """A checkpoint that cannot be read."""


def write(checkpoint: Checkpoint, batches: Iterable[Mapping[str, Any]]) -> None:
    """Write batches of columns as they come. A matrix becomes lists, and a scalar is repeated."""
    schema = SCHEMAS[checkpoint.step].with_metadata(
        {_VERSION_KEY: str(FORMAT_VERSION), _FINGERPRINT_KEY: checkpoint.fingerprint}
    )
    few_values = ["realization", "draw", "model", "subject", "pair", "switches"]
    with (
        atomic(checkpoint.path) as temporary,
        temporary.open("wb") as file,
        pq.ParquetWriter(
            file,
            schema,
            use_dictionary=few_values,
            column_encoding={"w.list.element": "DELTA_BINARY_PACKED"},  # twice as fast to write
            write_statistics=["realization"],
            write_page_checksum=True,
        ) as writer,
    ):
        for group in _grouped(batches):
            arrays = [_column(group, field) for field in schema]
            writer.write_table(pa.Table.from_arrays(arrays, schema=schema))


_Group = list[tuple[Mapping[str, Any], slice]]


def _grouped(batches: Iterable[Mapping[str, Any]]) -> Iterator[_Group]:
    """Join small batches and cut large ones into row groups of about a million values."""
    group: _Group = []
    size = 0
    for batch in batches:
        arrays = [value for value in batch.values() if isinstance(value, np.ndarray)]
        width = sum(array.size // len(array) for array in arrays)
        for rows in row_slices(len(arrays[0]), width):
            group.append((batch, rows))
            size += (rows.stop - rows.start) * width
            if size >= 1 << 20:
                yield group
                group, size = [], 0
    if group:
        yield group


def _column(group: _Group, field: pa.Field) -> pa.Array:
    if not isinstance(group[0][0][field.name], np.ndarray):
        scalars = pa.array([batch[field.name] for batch, _ in group], field.type)
        return scalars.take(np.repeat(range(len(group)), [r.stop - r.start for _, r in group]))
    values = np.concatenate([batch[field.name][rows] for batch, rows in group])
    if values.ndim == 1:
        return pa.array(values, field.type)
    offsets = np.arange(0, values.size + 1, values.shape[1], dtype=np.int32)
    return pa.ListArray.from_arrays(offsets, values.ravel(), type=field.type)


@contextmanager
def _opened(path: Path) -> Iterator[pq.ParquetFile]:
    with path.open("rb") as file:
        try:
            parquet = pq.ParquetFile(file, page_checksum_verification=True, pre_buffer=False)
            version = int((parquet.metadata.metadata or {}).get(_VERSION_KEY, 0))
            if not version:
                raise OSError("it has no format version")
            if version > FORMAT_VERSION:
                raise ValueError(
                    f"{path} has format version {version}, and this hybrid-design reads up to "
                    f"{FORMAT_VERSION}. Upgrade hybrid-design."
                )
            yield parquet
        except (pa.ArrowInvalid, OSError) as error:
            raise DamagedError(
                f"{path} is damaged ({' '.join(str(error).split())}). "
                "Delete it and run the study again to rebuild it."
            ) from None


def fingerprint_of(path: Path) -> str | None:
    """None if the file is absent or cut short."""
    try:
        with _opened(path) as parquet:
            return str(parquet.metadata.metadata[_FINGERPRINT_KEY].decode())
    except (FileNotFoundError, DamagedError):
        return None


def is_current(checkpoint: Checkpoint) -> bool:
    return fingerprint_of(checkpoint.path) == checkpoint.fingerprint


def read(path: Path, columns: Sequence[str] | None = None) -> pa.Table:
    with _opened(path) as parquet:
        return parquet.read(columns, use_threads=False)


def row_groups(path: Path, columns: Sequence[str]) -> Iterator[pa.Table]:
    """A file's rows, a few megabytes at a time."""
    with _opened(path) as parquet:
        for group in range(parquet.num_row_groups):
            yield parquet.read_row_group(group, columns, use_threads=False)


def chunks(path: Path, columns: Sequence[str], rows: int) -> Iterator[list[NDArray[Any]]]:
    """The columns as arrays, ``rows`` rows at a time. Lists become a matrix, and nulls NaN."""
    held: list[list[NDArray[Any]]] = []
    count = 0
    for group in row_groups(path, columns):
        held.append([_array(group[name].combine_chunks()) for name in columns])
        count += len(group)
        if count >= rows:
            arrays = [np.concatenate(parts) for parts in zip(*held, strict=True)]
            for start in range(0, count - rows + 1, rows):
                yield [array[start : start + rows] for array in arrays]
            held, count = [[array[count - count % rows :] for array in arrays]], count % rows


def _array(column: pa.Array) -> NDArray[Any]:
    if pa.types.is_list(column.type):
        return np.asarray(column.flatten()).reshape(len(column), -1)
    return np.asarray(column)


def load(
    step: str,
    folder: str | os.PathLike[str] = ".",
    *,
    study: str | None = None,
    covariates: str | None = None,
    n: int | None = None,
    design: str | None = None,
) -> "pd.DataFrame":
    """Read a step's checkpoints from a study's output ``folder`` as one DataFrame.

    The columns ``study``, ``covariates``, ``n`` and, where the step has it, ``design`` come first.
    Give any of them as a keyword to read only those files.
    """
    if step not in SCHEMAS:
        raise ValueError(f"step {step!r} is unknown. {suggest(step, SCHEMAS)}")
    root = Path(folder, FOLDER, step)
    wanted = {"study": study, "covariates": covariates, "n": n, "design": design}
    wanted = {key: value for key, value in wanted.items() if value is not None}
    files = []
    for path in root.glob("study=*/**/[0-9]*.parquet"):
        keys: dict[str, Any] = dict(part.split("=") for part in path.relative_to(root).parts[:-1])
        keys["n"] = int(keys["n"])
        if all(keys.get(key) == value for key, value in wanted.items()):
            files.append((keys, path))
    if not files:
        which = "".join(f", {key}={value!r}" for key, value in wanted.items())
        raise ValueError(f"folder {os.fspath(folder)!r} has no checkpoints for {step}{which}")
    tables = []
    for keys, path in sorted(files, key=lambda file: (*file[0].values(), file[1])):
        table = read(path).replace_schema_metadata()
        for place, (key, value) in enumerate(keys.items()):
            table = table.add_column(place, key, pa.repeat(value, len(table)))
        tables.append(table)
    return pa.concat_tables(tables).to_pandas()
