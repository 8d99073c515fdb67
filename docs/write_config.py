"""Write config.md from the ``#:`` comments on the keys of a study file."""

import math
from pathlib import Path
from typing import Any

from pydantic import BaseModel
from sphinx.pycode import ModuleAnalyzer

from hybrid_design.designs import options
from hybrid_design.designs.catalogue import DESIGNS
from hybrid_design.study.spec import define, settings

PAGE = """\
<!-- `make docs` writes this page from the code. Edit the comments there. -->
# Config keys

These are the keys of a [study file](studies.md). A key that you leave out has its default, and
`--config key=value` overrides the file.

{study}

## Models

{models}

## Covariates

Give one of `distribution`, `variables`, `file` and `dataset`.

{covariates}

## Designs

{designs}

The options below are also keywords of `hd.draw`. The command `assign` takes all but the first
two as `--option name=value`.

{options}

## Estimators

{estimators}
"""


def comments_in(module: str) -> dict[tuple[str, str], str]:
    found = ModuleAnalyzer.for_module(module).find_attr_docs()
    return {place: " ".join(lines).strip() for place, lines in found.items()}


def shown(value: Any) -> str:
    if isinstance(value, list):
        return ", ".join(map(str, value))
    is_unset = value in (None, {}, math.inf) or not isinstance(value, str | int | float)
    return "" if is_unset else str(value).lower() if isinstance(value, bool) else str(value)


def table(header: list[str], rows: list[list[str]]) -> str:
    return "\n".join(f"| {' | '.join(row)} |" for row in [header, ["---"] * len(header), *rows])


def keys_of(section: type[BaseModel]) -> str:
    about, fields = comments_in(section.__module__), section.model_fields
    rows = []
    for key, field in fields.items():
        text = about[section.__name__, key]
        default = "" if text.endswith("the study's.") else shown(field.default)
        rows.append([f"`{key}`", default, text])
    return table(["Key", "Default", "Meaning"], rows)


def design_options() -> str:
    about = comments_in(options.__name__)
    ratios = ", ".join(name for name, design in DESIGNS.items() if design.keeps_ratio)
    not_batched = ", ".join(name for name, design in DESIGNS.items() if not design.continues)
    rows = [
        ["`ratio`", ratios, "1:1", 'The arms\' sizes, with the control last, such as `"2:1"`.'],
        ["`batch`", f"all but {not_batched}", "", about["", "BATCH"]],
    ]
    for key in dict.fromkeys(key for design in DESIGNS.values() for key in design.options):
        own = {name: each.options[key] for name, each in DESIGNS.items() if key in each.options}
        defaults = " or ".join(dict.fromkeys(shown(each.default) for each in own.values()))
        others = ", ".join(
            f"`{word}`" for word in getattr(vars(options)[key.upper()], "others", ())
        )
        text = about["", key.upper()] + (others and f" Also: {others}.")
        rows.append([f"`{key}`", ", ".join(own), defaults, text])
    return table(["Option", "Designs", "Default", "Meaning"], rows)


def page() -> str:
    return PAGE.format(
        study=keys_of(settings.Settings),
        models=keys_of(define.ModelSpec),
        covariates=keys_of(define.CovariatesSpec),
        designs=keys_of(define.DesignSpec),
        options=design_options(),
        estimators=keys_of(define.EstimatorSpec),
    )


if __name__ == "__main__":
    Path(__file__).with_name("config.md").write_text(page(), encoding="utf-8")
