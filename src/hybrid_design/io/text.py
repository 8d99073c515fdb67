"""Open a user's file, and read its text as editors and spreadsheets save it."""

import re
import unicodedata
from collections.abc import Collection, Mapping
from contextlib import suppress
from pathlib import Path
from typing import Any

import chardet

_UNICODE = ("utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32")
_CODE_PAGES = ("cp1250", "cp1251", "cp1252")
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
    """Turn a file's bytes into text, from Unicode or else from one of Windows' code pages."""
    data = data.removesuffix(b"\x1a")  # with which Windows' `copy` ends a file
    sample = data if b"\0" in data else data + b"\n"  # or a last é passes for cut-off UTF-8
    found = chardet.detect(
        sample, include_encodings=_UNICODE, no_match_encoding=None, max_bytes=len(sample)
    )
    with suppress(UnicodeDecodeError):
        if "\0" not in (text := data.decode(found["encoding"] or _code_page(data))):
            return unicodedata.normalize("NFC", text)
    raise ValueError(f"{path} is not text in an encoding that we know. Save it as UTF-8.")


def _code_page(data: bytes) -> str:
    """Judge by the words with accents alone, since a table's English and digits drown them out.

    Windows-1252 is much the commonest, so another must be twice as likely. Given the whole file
    and no such preference, chardet reads "Coruña" as "Coruńa". Short words and ² say nothing.
    """
    words = {word.rstrip(b"\xb2\xb3") for word in re.findall(rb"[A-Za-z\x80-\xff]{3,}", data)}
    sample = b"".join(word + b" " for word in sorted(words) if not word.isascii())
    guesses = chardet.detect_all(sample or b"-", True, include_encodings=_CODE_PAGES)
    odds = {str(each["encoding"]): each["confidence"] for each in guesses if each["encoding"]}
    odds["Windows-1252"] = 2 * max(odds.get("Windows-1252", 0), 0.005)
    return max(odds, key=odds.__getitem__)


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
