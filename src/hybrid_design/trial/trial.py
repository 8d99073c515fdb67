"""The objects that users hold: a trial, and its analysis. The modules below do the work."""

import os
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import Any

from hybrid_design.common.arguments import public
from hybrid_design.common.messages import listing
from hybrid_design.subjects.tables import Reading
from hybrid_design.trial import record
from hybrid_design.trial.analyzing.results import AnalysisResults, Question
from hybrid_design.trial.data import TrialData
from hybrid_design.trial.folder import save
from hybrid_design.trial.report.words import analysis_in_words, assignment_in_words
from hybrid_design.trial.verifying import Verification, verify


@dataclass(frozen=True, eq=False)
class Trial(TrialData):
    """What ``assign`` and ``load_trial`` return. ``print`` shows what the command prints.

    ``allocation`` has each subject's arm in the order of ``ids``, and ``reference`` has the other
    allocations that were drawn. It also has ``pairs``, ``design``, ``smallest_p_value``, ``notes``
    and ``checksum``. In a cluster trial, ``pairs`` numbers the clusters as they first appear.
    """

    @cached_property
    def checksum(self) -> str:
        """The checksum of the trial's record, which also covers all earlier batches."""
        return record.contents(self)[1]

    def __str__(self) -> str:
        return assignment_in_words(self)

    def save(self, folder: str | os.PathLike[str]) -> None:
        """Write the folder that ``hybrid-design assign`` writes. Nothing is ever overwritten."""
        save(self, Path(folder))

    @public
    def analyze(
        self,
        y: Any,
        *,
        outcome: str | Sequence[str] | None = None,
        alternative: str = "two-sided",
        confidence: float = 0.95,
        adjusted: bool | None = None,
        adjust_for: str | Sequence[str] | None = None,
        prefer_file: bool = False,
        allow_missing: bool = False,
        event: Any = None,
        missing: Any = None,
        statistic: Callable[[Any, Any], float] | None = None,
        id: str | None = None,
        sheet: str | None = None,
        decimal: str | None = None,
        header_row: int | None = None,
    ) -> "Analysis":
        """Estimate and test the effect, as ``hybrid-design analyze`` does.

        Parameters
        ----------
        y : array, Series, DataFrame or path
            Rows are joined to the subjects by id, from a column or a named index. Without ids,
            they must be in the order of ``ids``.
        outcome : str or list of str, optional
            By default every column but the id, cluster, arm, pair and batch.
        adjusted : bool, optional
            Whether the main estimate adjusts for the recorded covariates. By default it follows
            the analysis that ``assign`` recorded.
        statistic : callable, optional
            ``statistic(y, w)`` is tested in place of the estimate, and gets no interval. It should
            be near 0 without an effect. With several outcomes, its ``y`` is a DataFrame.
        alternative, confidence, adjust_for, prefer_file, allow_missing, event, missing
            As the command's flags, and likewise ``id``, ``sheet``, ``decimal`` and ``header_row``.

        Returns
        -------
        Analysis
            With ``estimate``, ``p_value``, ``interval``, ``risk_ratio``, ``null_distribution`` and
            ``notes``. For several outcomes or arms, use its DataFrame ``contrasts``. The DataFrame
            ``beside`` has the unadjusted results, and those from all available subjects.

        Examples
        --------
        >>> import numpy as np, hybrid_design as hd
        >>> X = np.random.default_rng(0).normal(size=(60, 2))
        >>> trial = hd.assign(X, rng=1)
        >>> round(trial.analyze(X[:, 0] + 2 * trial.allocation).estimate, 1)
        2.0
        """
        from hybrid_design.trial.analyzing.analyze import analyze  # SciPy is slow to load

        question = Question(
            outcome=outcome,
            alternative=alternative,
            confidence=confidence,
            adjusted=adjusted,
            adjust_for=adjust_for,
            prefer_file=prefer_file,
            allow_missing=allow_missing,
            event=event,
            missing=missing,
            statistic=statistic,
        )
        results = analyze(self, y, Reading(id, sheet, decimal, header_row), question)
        return Analysis(**vars(results))

    @public
    def verify(
        self, X: Any, *more: Any, threads: int | None = None, progress: bool = False
    ) -> Verification:
        """Draw every batch again and compare it with the record, as ``hybrid-design verify`` does.

        Give the last batch's subjects, or those of the last several in order. The result has
        ``agrees``, and ``verdict``, which is the command's exit status.
        """
        return verify(self, [X, *more], threads, progress)


@dataclass(frozen=True, repr=False)
class Analysis(AnalysisResults):
    """What ``Trial.analyze`` returns. ``print`` shows what the command prints."""

    trial: Trial

    def plot(self, path: str | os.PathLike[str], outcome: str | None = None) -> None:
        """Save a picture of the null distribution, as .png, .pdf or .svg."""
        from hybrid_design.trial.report.plots import plot_null  # Matplotlib is slow to load

        named = {effect.outcome: effect for effect in self.effects}
        if outcome not in named and len(named) > 1:
            raise ValueError(f"there are several outcomes. Pass outcome= one of: {listing(named)}.")
        effect = named.get(outcome or "") or self.effects[0]
        plot_null(effect, self.alternative, Path(path))

    def report(self, path: str | os.PathLike[str]) -> None:
        """Write the results as one offline HTML page. It replaces only an earlier such page."""
        from hybrid_design.trial.report.results_page import write_results  # loads Matplotlib too

        write_results(self, self.trial.checksum, Path(path))

    def __repr__(self) -> str:
        return analysis_in_words(self, {})


@public
def load_trial(folder: str | os.PathLike[str]) -> Trial:
    """Open a trial that ``hybrid-design assign`` or ``Trial.save`` wrote.

    Parameters
    ----------
    folder : path
        The trial's folder or, if it has several batches, the last one's.

    Examples
    --------
    >>> import numpy as np, hybrid_design as hd
    >>> hd.assign(np.random.default_rng(0).normal(size=(60, 2)), rng=1).save("trial")
    >>> hd.load_trial("trial").design
    'MG'
    """
    return Trial(**vars(record.read(Path(folder))))
