"""Open a user's file, and read its text as editors and spreadsheets save it."""

from collections.abc import Collection, Mapping
from pathlib import Path
from typing import Any

import chardet

# A table has too few letters for a free guess, which can take "Zürich" for Chinese.
_ENCODINGS = (
    "utf-8",
    "utf-8-sig",
    "utf-16",
    "utf-16-le",
    "utf-16-be",
    "cp1250",
    "cp1251",
    "cp1252",
)
_WORDS = {"true": True, "yes": True, "false": False, "no": False, "null": None}


def read_bytes(path: Path, megabytes: int) -> bytes:
    """Read a file whole, and refuse one that is over the limit."""
    try:
        with path.open("rb") as file:
            data = file.read(megabytes * 10**6 + 1)
    except OSError as error:
        raise ValueError(f"{path} cannot be read: {error.strerror}") from None
    if len(data) > megabytes * 10**6:
        raise ValueError(f"{path} is over the limit of {megabytes} MB")
    return data


def decode(data: bytes, path: Path) -> str:
    """Turn a file's bytes into text, in the encoding that chardet finds."""
    encoding = chardet.detect(
        data, include_encodings=_ENCODINGS, no_match_encoding=None, max_bytes=len(data) or 1
    )["encoding"]
    if encoding is None or "\0" in (text := data.decode(encoding)):
        raise ValueError(f"{path} is not text in an encoding that we know. Save it as UTF-8.")
    return text


def typed(value: Any, apart: Collection[str] = ()) -> Any:
    """Turn text such as "0.1" or "yes" into numbers and booleans, for a built-in design.

    Values under the keys in ``apart`` are left as they are.
    """
    if isinstance(value, Mapping):
        return {key: item if key in apart else typed(item, apart) for key, item in value.items()}
    if isinstance(value, list):
        return [typed(item) for item in value]
    if not isinstance(value, str):
        return value
    for kind in (int, float):
        try:
            return kind(value)
        except ValueError:
            continue
    return _WORDS.get(value.lower(), value)
