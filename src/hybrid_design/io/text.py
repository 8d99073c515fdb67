"""Open a user's file, and read its text as editors and spreadsheets save it."""

import unicodedata
from collections.abc import Collection, Mapping
from contextlib import suppress
from pathlib import Path
from typing import Any

import chardet

_ENCODINGS = ("ascii", "utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1252")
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
    """From Unicode or Windows-1252. Padding at the end is dropped."""
    bare = data.rstrip(b"\0\x1a")  # but in UTF-16 or 32, zeros are part of the last letter
    sample = data if b"\0" in bare else bare + b"\n"  # or a last é could pass for cut-off UTF-8
    found = chardet.detect(sample, max_bytes=len(sample), include_encodings=_ENCODINGS)
    with suppress(UnicodeDecodeError):
        text = data.decode(found["encoding"] or "utf-8").replace("\ufeff", "").rstrip("\0\x1a")
        if "\0" not in text:
            return unicodedata.normalize("NFC", text)
    raise ValueError(f"{path} is not text in an encoding that we know. Save it as UTF-8.")


def typed(value: Any, apart: Collection[str] = ()) -> Any:
    """A built-in design's options arrive as text, and it gets numbers and booleans.

    Values under the keys ``apart`` are left as they are.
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
