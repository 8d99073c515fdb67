"""Take over an output folder whose state has an earlier format, or has been lost.

Its files get keys that no job has, since nothing tells which libraries computed them. So a run
computes them again, and the old ones stay in the store until it is cleaned.
"""

import json
import re
import shutil
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path

from hybrid_design.io import checkpoints
from hybrid_design.io.manifest import Entry, Manifest, digest
from hybrid_design.provenance.sources import hash_of


def is_due(manifest: Manifest) -> bool:
    return any((manifest.folder / name).exists() for name in ("receipts", "outputs.json"))


def adopt(manifest: Manifest) -> None:
    written = dict(_first_format(manifest.results)) | dict(_second_format(manifest))
    for path, digests in written.items():
        if path.is_file() and not manifest.get(path):
            found = digest(path)
            key = hash_of([manifest.name(path), found])
            is_ours = digests is None or found in digests
            manifest.add(path, Entry(key, "", {}, [found if is_ours else ""]))
    shutil.rmtree(manifest.folder / "receipts", ignore_errors=True)
    for path in _matching(manifest.folder, r"[0-9a-f]{64}\.receipt|outputs\.json"):
        path.unlink()


def superseded(results: Path) -> list[Path]:
    """The outdated files that those formats kept."""
    names = rf"[0-9a-f]{{32}}\.[0-9a-f]{{32}}|{checkpoints.PLACE}\.[0-9a-f]{{16}}|unfinished/.*"
    folders = [results / ".superseded", results / "checkpoints" / ".superseded"]
    return [path for folder in folders for path in _matching(folder, names)]


def _first_format(results: Path) -> Iterator[tuple[Path, None]]:
    """It knows a checkpoint by its footer, and lists the other files without their digests."""
    if (results / ".state" / "receipts").exists():
        return
    for path in _matching(results / "checkpoints", checkpoints.PLACE):
        if checkpoints.is_checkpoint(path):
            yield path, None
    with suppress(FileNotFoundError, ValueError, KeyError):
        for name in json.loads((results / ".state" / "outputs.json").read_bytes())["outputs"]:
            path = results.parent / name
            if re.fullmatch(r"(results|figures)(/[\w-]+)+\.\w+", name) and _may_be_ours(path):
                yield path, None


def _may_be_ours(path: Path) -> bool:
    """The list is of what was planned, so a user's page may be where ours never was."""
    if path.suffix != ".html":
        return True
    return path.is_file() and b"<title>hybrid-design report" in path.read_bytes()


def _second_format(manifest: Manifest) -> Iterator[tuple[Path, list[str] | None]]:
    """It has a small file for each path, with the digests of all that we wrote there."""
    for file in manifest.folder.glob("receipts/[!.]*"):
        with suppress(ValueError, KeyError, TypeError):
            saved = json.loads(file.read_bytes())
            yield manifest.path(saved["path"]), saved["digests"]


def _matching(root: Path, pattern: str) -> list[Path]:
    found = filter(Path.is_file, root.glob("**/*.*"))
    return [path for path in found if re.fullmatch(pattern, path.relative_to(root).as_posix())]
