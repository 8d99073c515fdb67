"""Which of our files still follow from the settings, the data and the code.

Snakemake's own records cannot say. They are of one working folder, so they know nothing of a copied
output folder, and they miss two params that swap their values.
"""

from collections.abc import Sequence
from functools import cache
from pathlib import Path

from hybrid_design.running.adapter import Rule
from hybrid_design.running.receipts import Receipts, digest, stamp_of
from hybrid_design.study.job import each_path


class Survey:
    """Sorts the files in view into ``current`` and ``outdated``. It changes nothing."""

    def __init__(self, receipts: Receipts, rules: Sequence[Rule]) -> None:
        self.written, self._stamp = receipts.read_all(), cache(self._find_stamp)
        self._stamps_by_job: dict[object, str | None] = {}
        paths = list(map(str, self.written))
        self._writers = {Path(p): (rule, w) for rule in rules for p, w in rule.writers_of(paths)}
        in_view = set(filter(Path.is_file, self.written))
        self.current = {path for path in in_view if digest(path) == self._right_digest(path)}
        self.outdated = in_view - self.current
        for path in self.outdated:
            self._rerun_through_inputs(path)

    def _right_digest(self, path: Path) -> str | None:
        """Of what belongs there, or None if no run has made that yet."""
        if path not in self.written:  # such as the output of a user's plain rule
            return digest(path) if path.is_file() else None
        receipt, stamp = self.written[path], self._stamp(path)
        # The user may touch up an output that no step reads numbers from.
        may_be_edited = (
            path.suffix not in (".parquet", ".csv") and stamp and stamp == receipt.latest
        )
        if may_be_edited and path.is_file() and digest(path) not in receipt.digests:
            return digest(path)
        return receipt.stamps.get(stamp or "")

    def _find_stamp(self, path: Path) -> str | None:
        """The stamp that its job has now, or None if the study no longer has that job."""
        try:
            rule, wildcards = self._writers[path]
            if (key := (rule, *sorted(wildcards.items()))) not in self._stamps_by_job:
                self._stamps_by_job[key] = stamp_of(rule.job(wildcards), self._right_digest)
        except (LookupError, ValueError, TypeError):
            return None
        return self._stamps_by_job[key]

    def _rerun_through_inputs(self, path: Path) -> None:
        """A rule without the input ``rerun`` cannot be told to run, but follows those before it."""
        if self._stamp(path) and not (writer := self._writers[path])[0].signal:
            for _, earlier in each_path(writer[0].job(writer[1]).input):
                self.current.discard(earlier)
                self._rerun_through_inputs(earlier)
