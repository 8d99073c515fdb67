"""Take over an output folder whose state has format version 1.

That format lists our tables and figures in outputs.json, and knows a checkpoint by its footer.
Its files get receipts without stamps: they are ours to set aside, but came from other code.
"""

import json
import re
from pathlib import Path

from hybrid_design.io import checkpoints
from hybrid_design.running.receipts import Receipts, digest


def adopt_first_format(results: Path, receipts: Receipts) -> None:
    manifest, root = results / ".state" / "outputs.json", results / "checkpoints"
    ours = [path for path in _matching(root, checkpoints.PLACE) if checkpoints.is_checkpoint(path)]
    if manifest.exists():
        ours += [results.parent / name for name in _listed(manifest)]
    for path in filter(Path.is_file, ours):
        # The list is of what was planned, so a user's page may be where ours never was.
        if path.suffix != ".html" or b"<title>hybrid-design report" in path.read_bytes():
            receipts.add(path, digest(path))
    for path in [*_matching(manifest.parent, r"[0-9a-f]{64}\.receipt"), manifest]:
        path.unlink(missing_ok=True)


def first_format_set_aside(shelf: Path) -> list[Path]:
    return _matching(shelf, checkpoints.PLACE + r"\.[0-9a-f]{16}")


def _listed(manifest: Path) -> list[str]:
    try:
        names = json.loads(manifest.read_bytes())["outputs"]
    except (ValueError, KeyError):
        return []
    return [name for name in names if re.fullmatch(r"(results|figures)(/[\w-]+)+\.\w+", name)]


def _matching(root: Path, pattern: str) -> list[Path]:
    found = root.glob("**/*.*")
    return [path for path in found if re.fullmatch(pattern, path.relative_to(root).as_posix())]
