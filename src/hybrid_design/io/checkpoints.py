"""Parquet checkpoints: whole or absent, with a format version and a hash of their contents."""

import base64
import hashlib
import re
from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq
from numpy.typing import NDArray

from hybrid_design.common.arrays import row_slices
from hybrid_design.io.atomic import atomic

FORMAT_VERSION = 1
VERSION_KEY, FINGERPRINT_KEY = b"hybrid_design.format_version", b"hybrid_design.fingerprint"
# A checkpoint's path under results/checkpoints: its step, its keys, and its block of realizations.
PLACE = r"\w+(/\w+=[^/]+)+/\d{6}-\d{6}\.parquet"

INT, FLOAT, TEXT, FLOATS = pa.int32(), pa.float64(), pa.string(), pa.list_(pa.float64())
ARMS = pa.list_(pa.field("element", pa.int8(), nullable=False))


class DamagedError(ValueError):
    """A checkpoint that cannot be read."""


def keys_of(path: Path) -> dict[str, Any]:
    """The study, covariates, n and design that a checkpoint's folders name."""
    folders = []
    for part in reversed(path.parent.parts):
        if "=" not in part:
            break
        folders.append(part.split("="))
    return {key: int(value) if key == "n" else value for key, value in reversed(folders)}


def write(
    path: Path, columns: Mapping[str, pa.DataType], pieces: Iterable[Mapping[str, Any]]
) -> None:
    """Write pieces of columns as they come. A matrix becomes lists, and a scalar is repeated."""
    schema = pa.schema(columns, {VERSION_KEY: str(FORMAT_VERSION)})
    few_values = ["realization", "draw", "model", "subject", "pair", "switches"]
    contents = hashlib.sha256()
    with (
        atomic(path) as temporary,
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
        for group in _grouped(pieces):
            arrays = [_column(group, field) for field in schema]
            writer.write_table(pa.Table.from_arrays(arrays, schema=schema))
            for array in arrays:
                for buffer in array.buffers():
                    contents.update(buffer or b"")
        writer.add_key_value_metadata({FINGERPRINT_KEY: contents.hexdigest()})


_Group = list[tuple[Mapping[str, Any], slice]]


def _grouped(pieces: Iterable[Mapping[str, Any]]) -> Iterator[_Group]:
    """Join small pieces and cut large ones into row groups of about a million values."""
    group: _Group = []
    size = 0
    for piece in pieces:
        arrays = [value for value in piece.values() if isinstance(value, np.ndarray)]
        width = sum(array.size // len(array) for array in arrays)
        for rows in row_slices(len(arrays[0]), width):
            group.append((piece, rows))
            size += (rows.stop - rows.start) * width
            if size >= 1 << 20:
                yield group
                group, size = [], 0
    if group:
        yield group


def _column(group: _Group, field: pa.Field) -> pa.Array:
    if not isinstance(group[0][0][field.name], np.ndarray):
        scalars = pa.array([piece[field.name] for piece, _ in group], field.type)
        return scalars.take(np.repeat(range(len(group)), [r.stop - r.start for _, r in group]))
    values = np.concatenate([piece[field.name][rows] for piece, rows in group])
    if values.ndim == 1:
        return pa.array(values, field.type)
    offsets = np.arange(0, values.size + 1, values.shape[1], dtype=np.int32)
    return pa.ListArray.from_arrays(offsets, values.ravel(), type=field.type)


@contextmanager
def _opened(path: Path) -> Iterator[pq.ParquetFile]:
    with path.open("rb") as file:
        try:
            parquet = pq.ParquetFile(file, page_checksum_verification=True, pre_buffer=False)
            metadata = parquet.metadata.metadata or {}
            version = int(metadata[VERSION_KEY])
            if version <= FORMAT_VERSION:
                # A footer has no checksum, but it holds the columns twice.
                second = pa.py_buffer(base64.b64decode(metadata[b"ARROW:schema"]))
                if pa.ipc.read_schema(second).names != parquet.schema_arrow.names:
                    raise OSError("its columns have changed")
                yield parquet
                return
        except MemoryError:  # Arrow's is an ArrowException too, but says nothing about the file
            raise
        except (pa.ArrowException, OSError, KeyError, ValueError) as error:
            if re.search("bad_alloc|[Oo]ut of memory|allocate memory", str(error)):
                raise MemoryError(str(error)) from None
            cause = "its footer is not ours" if isinstance(error, KeyError) else str(error)
            raise DamagedError(
                f"{path} is damaged ({' '.join(cause.split())}). "
                "Delete it and run the study again to rebuild it."
            ) from None
    raise ValueError(
        f"{path} has format version {version}, and this hybrid-design reads up to "
        f"{FORMAT_VERSION}. Upgrade hybrid-design."
    )


def is_checkpoint(path: Path) -> bool:
    """Whether the file opens as one of ours. One from a newer release is an error."""
    try:
        with _opened(path):
            return True
    except DamagedError:
        return False


def is_sound(path: Path) -> bool:
    """Whether every row of a checkpoint can be read."""
    try:
        with _opened(path) as parquet:
            return sum(map(len, parquet.iter_batches())) == int(parquet.metadata.num_rows)
    except DamagedError:
        return False


def read(path: Path, columns: Sequence[str] | None = None) -> pa.Table:
    with _opened(path) as parquet:
        table = parquet.read(columns, use_threads=False)
        if len(table) != parquet.metadata.num_rows:
            raise OSError("it has lost rows")
        return table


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
