"""``hybrid-design assign``."""

import argparse
import re
from pathlib import Path
from typing import Any

import hybrid_design as hd
from hybrid_design.cli.flags import SEVERAL, NewParser, add_reading, add_threads, keywords
from hybrid_design.io.text import typed
from hybrid_design.messages import suggest


def declare(new: NewParser) -> None:
    parser = new("assign", help="assign a trial's subjects to its arms")
    add = parser.add_argument
    add("subjects", type=Path, help="a CSV, Excel, Stata, SPSS or parquet file of subjects")
    add("--out", "--o", type=Path, required=True, metavar="DIR", help="the folder to write")
    add(
        "--design",
        help="BCRD, R, G, M, MR, MK, OM, OMR, ... (default: MG, or a simpler one where it fails)",
    )
    add("--seed", dest="rng", type=_seed, metavar="N", help="default: a new one, which is recorded")
    add("--after", type=Path, metavar="DIR", help="the last batch's folder, for new subjects")
    add("--ratio", metavar="A:B", help="with the control last: 2:1, 1:1:1, ... (default: 1:1)")
    add("--factors", metavar="A,B", help="two or three treatments, for a factorial trial")
    add("--cluster", dest="clusters", metavar="COL", help="assign the groups in this column whole")
    add("--new-clusters", **_several("NAME"), help="clusters that only look like earlier ones")
    add("--labels", metavar="A,B", help="the arms' names, in the ratio's order")
    add("--covariates", **SEVERAL, help="the columns to balance (default: all that can be)")
    add("--categorical", **SEVERAL, help="columns whose numbers are codes of categories")
    add("--strata", **SEVERAL, help="keep pairs within the groups that these columns form")
    add("--keep-case", **SEVERAL, help="columns in which AA, Aa and aa are different levels")
    about = "make covariates count more than the usual 1"
    add("--weights", **_several("COL=N"), type=_weights, help=about)
    add("--impute", action="store_true", help="fill missing values, and add an indicator")
    add("--draws", type=int, help="allocations in the set (default: 2000)")
    add("--keep", type=float, help="the best share of candidates to keep, such as 0.01")
    about = "any option of the design, such as kernel=gaussian"
    add("--option", **_several("NAME=VALUE"), type=_option, help=about)
    add("--alpha", type=float, help="the p-value to keep in reach (default: 0.05)")
    add_threads(parser)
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
