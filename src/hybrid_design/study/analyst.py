"""What the steps that analyse allocations read of each realization."""

from collections.abc import Iterator

from hybrid_design.analysis.estimators import ByModel
from hybrid_design.analysis.seen import Seen
from hybrid_design.common.messages import about
from hybrid_design.io import checkpoints
from hybrid_design.study.data.models import Model
from hybrid_design.study.data.roles import Roles
from hybrid_design.study.job import Job


def each_realization(job: Job) -> Iterator[tuple[Seen, ByModel]]:
    """What the analyst sees, and the outcomes under each of the job's ``models``.

    An estimator that wants pairs gets them from the design in ``matching``, which finds them again.
    """
    roles: Roles = job.params.roles
    models: dict[str, Model] = job.params.models
    subjects = checkpoints.chunks(job.input.realizations, ["x", "unit_noise"], job.n)
    for number, (x, noise) in zip(job.realizations, subjects, strict=True):
        pairs, outcomes = None, {}
        if job.params.estimator.wants_pairs and job.params.matching:
            pairs = job.params.matching.groups(roles.subjects(x), job.threads)
        for name, model in models.items():
            with about(f"realization {number}, model {name}"):
                outcomes[name] = model.outcomes(x, roles, noise)
        yield roles.as_seen(number, x, pairs), outcomes
