"""``hybrid-design analyze``."""

import argparse
import json
import math
import re
from collections.abc import Iterable
from pathlib import Path
from typing import TYPE_CHECKING, Any

import hybrid_design as hd
from hybrid_design.cli.flags import SEVERAL, NewParser, add_reading, keywords
from hybrid_design.io.spreadsheets.cells import fold

if TYPE_CHECKING:
    from hybrid_design.trial.analyzing.results import Effect
    from hybrid_design.trial.trial import Analysis

_MOST_PLOTS = 10  # With more outcomes than this, only --plot draws them.


def declare(new: NewParser) -> None:
    example = "trial outcomes.csv --outcome score --report results.html"
    parser = new("analyze", "Estimate and test a trial's treatment effect.", example)
    parser.usage = "%(prog)s folder outcomes --outcome COL [options]"
    add = parser.add_argument
    add("folder", type=Path, help="the folder that assign wrote")
    add("outcomes", type=Path, help="a file with one row per subject, in any order")

    add = parser.add_argument_group("the outcome").add_argument
    add("--outcome", **SEVERAL, required=True, help="the column to analyse, or several")
    add("--event", action="append", metavar="VALUE", help="the value that means yes, such as Dead")
    add("--missing", action="append", metavar="CODES", help="values that mean missing: -99,999")
    add("--allow-missing", action="store_true", help="leave out dropouts and their partners")

    add = parser.add_argument_group("the test").add_argument
    sides = ["two-sided", "greater", "less"]
    add("--alternative", choices=sides, default="two-sided", help="default: two-sided")
    add("--confidence", type=float, default=0.95, help="the interval's level (default: 0.95)")
    about = "adjust the main estimate for all the covariates, or for none (default: as recorded)"
    add("--adjusted", action=argparse.BooleanOptionalAction, help=about)
    about = "adjust for these alone: recorded covariates, batch, or baselines in the file"
    add("--adjust-for", **SEVERAL, help=about)
    about = "if a covariate is in both the record and this file, use this file's values"
    add("--prefer-file", action="store_true", help=about)

    add = parser.add_argument_group("the output").add_argument
    add("--report", type=Path, metavar="FILE", help="write the results as an HTML page")
    about = "where to plot the null distribution (default: in the folder, for up to 10 outcomes)"
    add("--plot", type=_picture, metavar="FILE", help=about)
    add("--json", action="store_true", help="print the result as JSON")
    add_reading(parser)
    parser.set_defaults(main=main)


def main(given: argparse.Namespace) -> None:
    from hybrid_design.trial.report.words import analysis_in_words

    options = keywords(given, "folder", "outcomes", "plot", "json", "report")
    found = hd.load_trial(given.folder).analyze(given.outcomes, **options)
    paths = _plot_paths(found, given.folder, given.plot)
    if given.report:
        found.report(given.report)
    plots = _plot_all(found, paths)
    if not given.json:
        wrote = f"\nWrote {given.report}" if given.report else ""
        if not paths:
            wrote += (
                f"\nWith over {_MOST_PLOTS} outcomes, only --plot draws their null distributions."
            )
        return print(analysis_in_words(found, plots) + wrote)
    each = [_as_json(effect, found, plots.get(effect.outcome)) for effect in found.effects]
    return print(json.dumps(each[0] if len(each) == 1 else {"outcomes": each}, indent=1))


def _plot_paths(found: "Analysis", folder: Path, asked: Path | None) -> list[Path]:
    """Name each outcome's plot. Refuse at once if --plot would replace a file of the user's."""
    if not asked and len(found.effects) > _MOST_PLOTS:
        return []
    from hybrid_design.trial.report.plots import check_plot  # Matplotlib is slow to load

    stems, paths = [re.sub(r"\W+", "-", effect.outcome)[:60] for effect in found.effects], []
    for place, stem in enumerate(stems, 1):
        stem += f"_{place}" if list(map(fold, stems)).count(fold(stem)) > 1 else ""
        path = folder / f"null_{stem}.png"
        if asked:
            path = asked if len(stems) == 1 else asked.with_stem(f"{asked.stem}_{stem}")
            check_plot(path)
        paths.append(path)
    return paths


def _plot_all(found: "Analysis", paths: list[Path]) -> dict[str, str]:
    """Return the paths of the plots that could be saved, since the folder may be read-only."""
    plots = {}
    for effect, path in zip(found.effects, paths, strict=False):
        try:
            found.plot(path, effect.outcome)
            plots[effect.outcome] = str(path)
        except (OSError, ValueError) as error:
            why = getattr(error, "strerror", "another file is there")
            effect.notes.append(f"{path} could not be written ({why}); --plot names another place.")
    return plots


def _as_json(effect: "Effect", found: "Analysis", plot: str | None) -> dict[str, Any]:
    def by_arm(values: list[Any], keys: list[str]) -> dict[str, Any]:
        return {
            arm: {key: None if (v := getattr(each, key)) != v else v for key in keys}  # NaN is null
            for arm, each in zip(names, values, strict=True)
        }

    names = [arm.label for arm in effect.arms] if len(effect.arms) > 2 else ["treatment", "control"]
    more: dict[str, Any] = {}
    if len(found.estimates) > 1:
        more["adjusted_p_value"] = effect.adjusted_p_value
    if effect.contrasts:
        more["contrasts"] = [
            {"contrast": each.contrast, "exact": each.is_exact} | _as_json(each, found, None)
            for each in effect.contrasts
        ]
    return {
        **_in_short(effect),
        "confidence": found.confidence,
        "alternative": found.alternative,
        "estimator": "adjusted" if effect.adjusted_for else "difference",
        "outcome": effect.outcome,
        "id_column": found.joined_by,
        "design": found.trial.design,
        "allocations": effect.allocations,
        "left_out": effect.left_out,
        "notes": [*effect.notes, *found.warnings],
        "plot": plot,
        "events": effect.events and by_arm(effect.events, ["events", "subjects"]),
        "rows": found.account,
        "arms": by_arm(effect.arms, ["label", "n", "mean", "sd"]),
        "adjusted_for": effect.adjusted_for,
        "clusters": effect.clusters,
        "batches": len(found.trial.batches),
        "estimand": effect.estimand,
        "studentized": effect.is_studentized,
        "risk_ratio": effect.risk_ratio and _finite([effect.risk_ratio.estimate])[0],
        "risk_ratio_interval": effect.risk_ratio and _finite(effect.risk_ratio.interval),
        "specified": "adjusted" if found.trial.batches[-1].analysis.adjusted else "difference",
        "averaged_over": "clusters" if effect.is_over_clusters else "subjects",
        "partners_left_out": effect.partners,
        "unadjusted": effect.unadjusted and _in_short(effect.unadjusted),
        "all_available": effect.all_available and _in_short(effect.all_available),
    } | more


def _in_short(effect: "Effect") -> dict[str, Any]:
    has_estimate = len(effect.arms) == 2
    return {
        "estimate": effect.test.estimate if has_estimate else None,
        "p_value": effect.test.p_value,
        "interval": _finite(effect.test.interval) if has_estimate else None,
        "subjects": effect.subjects,
    }


def _finite(values: Iterable[float]) -> list[float | None]:
    return [value if math.isfinite(value) else None for value in values]


def _picture(text: str) -> Path:
    if Path(text).suffix not in (".png", ".pdf", ".svg"):
        raise argparse.ArgumentTypeError(f"{text!r} must end in .png, .pdf or .svg")
    return Path(text)
