"""Whether Snakemake's records still describe an output folder.

They live in the working folder. So they know nothing of a copy, of a run from another working
folder, or of a file that was changed or deleted, and a killed run leaves them unfinished.
"""

import json
import time
from pathlib import Path
from typing import Any

from hybrid_design.io.atomic import write_text
from hybrid_design.running.folder import Folder
from hybrid_design.running.stamps import hash_of

READ_BY_STEPS = (".parquet", ".csv")  # the user may touch up any other output


class Records:
    """Beside the records, we note each file's size and time as the last run left it."""

    def __init__(self, workflow: Any, folder: Folder) -> None:
        self._folder = folder
        name = f"hybrid-design-{hash_of(str(folder.results))}.json"
        self._note: Path = workflow.persistence.path / "metadata" / name
        triggers = {trigger.name for trigger in workflow.rerun_triggers}
        keeps = workflow.execution_settings.keep_metadata
        self._in_use = keeps and triggers >= {"MTIME", "PARAMS", "INPUT"}

    def hold(self) -> bool:
        now = self._files()
        if not self._in_use or not self._note.exists():
            return not (now or (self._folder.results / "checkpoints").exists())
        before = json.loads(self._note.read_bytes())
        if before.keys() != now.keys() or any(at > time.time_ns() for _, at in now.values()):
            return False
        changed = [Path(name) for name in now if now[name] != before[name]]
        return not any(
            path.suffix in READ_BY_STEPS or self._folder.is_ours(path) for path in changed
        )

    def doubt(self) -> None:
        self._note.unlink(missing_ok=True)

    def vouch(self, unchecked: set[Path]) -> None:
        """Note the files, unless one of them is ``unchecked``."""
        if self._in_use and not any(map(self._folder.is_ours, unchecked)):
            write_text(self._note, json.dumps(self._files()))

    def _files(self) -> dict[str, list[int]]:
        found = {path: path.stat() for path in self._folder.receipts.paths() if path.exists()}
        return {str(path): [stat.st_size, stat.st_mtime_ns] for path, stat in found.items()}
