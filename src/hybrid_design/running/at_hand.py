"""Which of a plan's results need no computing, since the output folder or the store has them."""

from pathlib import Path

from hybrid_design.io.manifest import digest
from hybrid_design.provenance.sources import hash_of
from hybrid_design.running.plan import JobPlan, Planned
from hybrid_design.running.store import Store


class AtHand:
    """A result counts only if it was made from the very inputs that are at hand now."""

    def __init__(self, plan: JobPlan, store: Store) -> None:
        self._plan, self._store = plan, store
        self._digests: dict[Planned, dict[Path, str] | None] = {}

    def __contains__(self, planned: Planned) -> bool:
        if planned not in self._digests:
            self._digests[planned] = self._digests_of_outputs(planned)
        return self._digests[planned] is not None

    def _digests_of_outputs(self, planned: Planned) -> dict[Path, str] | None:
        job, known = planned.job, dict[Path, str]()
        for need in planned.needs:
            if need not in self:
                return None
            known |= self._digests[need] or {}
        if not all(path in known or path.exists() for path in job.inputs):
            return None
        inputs = hash_of([known.get(path) or digest(path) for path in job.inputs])
        is_current = self._plan.current.issuperset(job.outputs)
        entry = self._plan.written[job.outputs[0]] if is_current else None
        found = entry if entry and entry.inputs == inputs else self._store.find(planned.key, inputs)
        return dict(zip(job.outputs, found.digests, strict=True)) if found else None
