"""Write a file so that it is either whole or absent, and never over a file of the user's."""

import glob
import os
import re
import secrets
import zipfile
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path


def check_ours(path: Path, what: str, mark: bytes) -> None:
    """Refuse a path that the user chose, unless it is free or its file has the pattern ``mark``."""
    if not os.path.lexists(path):
        return
    if path.is_dir():
        raise ValueError(f"{path} is a folder. Name a file for {what}.")
    contents = path.read_bytes()
    if zipfile.is_zipfile(path):
        with zipfile.ZipFile(path) as archive:
            names = archive.namelist()
            pages = (name for name in names if name.endswith("/report.html") or name == "README.md")
            contents = b"".join(map(archive.read, pages))
    if path.stat().st_size and not re.search(mark, contents, re.DOTALL):
        raise ValueError(f"{path} exists, and is not {what} of ours. Choose another name.")


@contextmanager
def atomic(path: Path) -> Iterator[Path]:
    """Yield a temporary path that takes the place of ``path`` if the block succeeds."""
    path.parent.mkdir(parents=True, exist_ok=True)
    temporary = path.with_name(f".{path.name}.{secrets.token_hex(4)}.partial")
    try:
        yield temporary
        with temporary.open("r+b") as written:  # Windows syncs only a file that is open for writing
            os.fsync(written.fileno())
        temporary.replace(path)
    finally:
        temporary.unlink(missing_ok=True)


def remove_unfinished(path: Path) -> None:
    """Delete what a process has left that was killed while it wrote this file."""
    for each in path.parent.glob(f".{glob.escape(path.name)}.{'[0-9a-f]' * 8}.partial"):
        each.unlink(missing_ok=True)


def write_text(path: Path, text: str) -> None:
    with atomic(path) as temporary:
        temporary.write_text(text, encoding="utf-8", newline="")
