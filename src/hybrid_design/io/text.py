"""Open a user's file, and read its text as editors and spreadsheets save it."""

import codecs
import unicodedata
from collections.abc import Mapping
from pathlib import Path
from typing import Any

_MARKS = [  # UTF-32's little-endian mark starts with UTF-16's, so it is tried first
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
]
_WORDS = {"true": True, "yes": True, "false": False, "no": False, "null": None}


def read_bytes(path: Path, megabytes: int) -> bytes:
    """The file's contents, unless it is past the limit."""
    limit = megabytes * 10**6
    try:
        if path.stat().st_size <= limit:
            with path.open("rb") as file:
                data = file.read(limit + 1)  # a pipe has no size to go by
            if len(data) <= limit:
                return data
    except OSError as error:
        raise ValueError(f"{path} cannot be read: {error.strerror}") from None
    raise ValueError(f"{path} is over the limit of {megabytes} MB")


def decode(data: bytes, path: Path) -> str:
    """Unicode by its mark or its zero bytes, then UTF-8, then Windows-1252."""
    encodings = [encoding for mark, encoding in _MARKS if data.startswith(mark)][:1]
    if not encodings and data[:200].count(0) > len(data[:200]) / 4:
        encodings = ["utf-16-be" if data[:200:2].count(0) > data[1:200:2].count(0) else "utf-16-le"]
    for encoding in encodings or ["utf-8", "cp1252"]:
        try:
            text = data.decode(encoding).replace("\ufeff", "").rstrip("\0\x1a")
        except UnicodeDecodeError:
            continue
        if "\0" not in text:
            return unicodedata.normalize("NFC", text)
    raise ValueError(f"{path} is not text in an encoding that we know. Save it as UTF-8.")


def typed(value: Any) -> Any:
    """Options arrive as text; a design gets numbers and booleans where they are meant."""
    if isinstance(value, Mapping):
        return {key: typed(item) for key, item in value.items()}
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
