"""``hybrid-design assign``."""

import argparse
import re
from pathlib import Path
from typing import Any

import hybrid_design as hd
from hybrid_design.cli.flags import SEVERAL, THREADS, NewParser, add_reading, keywords
from hybrid_design.common.messages import suggest
from hybrid_design.io.text import typed


def declare(new: NewParser) -> None:
    example = "subjects.csv --out trial --covariates age,weight --labels drug,placebo"
    parser = new("assign", "Assign a trial's subjects to its arms.", example)
    parser.usage = "%(prog)s subjects --out DIR [options]"
    add = parser.add_argument
    add(
        "subjects", type=Path, help="a CSV, Excel, Stata, SPSS or parquet file, one row per subject"
    )
    add("--out", type=Path, required=True, metavar="DIR", help="a new folder")
    add("--after", type=Path, metavar="DIR", help="the last batch's folder, to continue a trial")
    add("--seed", dest="rng", type=_seed, metavar="N", help="default: a new one, which is recorded")

    add = parser.add_argument_group("the arms").add_argument
    add("--ratio", metavar="A:B", help="their sizes, with the control last, such as 2:1 or 1:1:1")
    add("--labels", metavar="A,B", help="their names, with the control last")
    add("--factors", metavar="A,B", help="the two or three treatments of a factorial trial")
    add("--cluster", dest="clusters", metavar="COL", help="assign this column's groups as wholes")
    about = "confirm that each row is a subject, in a table that looks like repeated visits"
    add("--rows-are-subjects", action="store_true", help=about)
    add("--new-clusters", **_several("NAME"), help="confirm that these names are no misspellings")

    add = parser.add_argument_group("the covariates").add_argument
    add("--covariates", **SEVERAL, help="columns to balance, as a,b or a b (default: all usable)")
    add("--categorical", **SEVERAL, help="columns whose numbers are codes of categories")
    add("--strata", **SEVERAL, help="match subjects only within the groups of these columns")
    add("--keep-case", **SEVERAL, help="columns in which AA, Aa and aa are different levels")
    about = "make a covariate count N times as much as the others"
    add("--weights", **_several("COL=N"), type=_weights, help=about)
    add("--impute", action="store_true", help="fill missing values, and mark where they were")

    add = parser.add_argument_group("the design").add_argument
    add("--design", help="such as BCRD, M, MR, OM or OMR (default: MG, or a simpler one if needed)")
    add("--keep", type=float, help="the share of best-balanced candidates to keep, such as 0.01")
    about = "any option of the design, such as kernel=gaussian"
    add("--option", **_several("NAME=VALUE"), type=_option, help=about)
    add("--draws", type=int, help="how many allocations the test compares (default: 2000)")
    about = "the significance level at which the trial must be able to reject (default: 0.05)"
    add("--alpha", type=float, help=about)
    about = "whether the recorded analysis adjusts (default: with 4 subjects for each column)"
    add("--adjusted", action=argparse.BooleanOptionalAction, help=about)
    add("--threads", **THREADS)
    add_reading(parser)
    parser.set_defaults(main=main)


def main(given: argparse.Namespace) -> None:
    from hybrid_design.trial.folder import check_free, clear_leftovers

    check_free(given.out)
    if cleared := clear_leftovers(given.out):
        print(f"Warning: {cleared}")
    trial = hd.assign(
        given.subjects,
        after=given.after and hd.load_trial(given.after),
        weights=given.weights and dict(pair for each in given.weights for pair in each),
        progress=True,
        **keywords(given, "subjects", "out", "after", "weights", "keep", "option"),
        **_design_options(given),
    )
    trial.save(given.out)
    print(trial)
    listed = given.out / "assignment.csv"
    print(f"Wrote {listed} and report.html. Keep the whole folder for the analysis.")
    print(f"Checksum: {trial.checksum}")


def _design_options(given: argparse.Namespace) -> dict[str, Any]:
    from hybrid_design.designs.catalogue import DESIGNS

    known = sorted({"protocol", "unique"}.union(*(each.options for each in DESIGNS.values())))
    options = {} if given.keep is None else {"keep": given.keep}
    for name, value in given.option or []:
        if name not in known:
            raise ValueError(f"--option: no design has an option {name!r}. {suggest(name, known)}")
        if options.setdefault(name, value) != value:
            raise ValueError(f"--option: {name} is given twice")
    return options


def _several(metavar: str) -> dict[str, Any]:
    return SEVERAL | {"metavar": metavar}


def _option(text: str) -> tuple[str, Any]:
    if not (found := re.fullmatch(r"\s*(\w+)\s*=\s*([^=]*?)\s*", text)):
        raise argparse.ArgumentTypeError(f"{text!r} should look like kernel=gaussian")
    return found[1], typed(found[2])


def _weights(text: str) -> list[tuple[str, float]]:
    item = r"\s*([^=]+?)\s*=\s*([-+\d.eE]+)\s*(?:,|$)"
    if not re.fullmatch(f"(?>{item})+", text):
        raise argparse.ArgumentTypeError(f"{text!r} should look like age=3,weight=2")
    return [(name, float(value)) for name, value in re.findall(item, text)]


def _seed(text: str) -> int:
    if not text.isdecimal():
        raise argparse.ArgumentTypeError(f"{text!r} is not a whole number of at least 0")
    return int(text)
