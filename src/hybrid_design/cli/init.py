"""``hybrid-design init``."""

import re
from argparse import Namespace
from pathlib import Path

from hybrid_design.cli.flags import NewParser
from hybrid_design.pipeline_files import pipeline_folder


def declare(new: NewParser) -> None:
    about = "Write a commented study file to start from. Its results get a folder of their own."
    parser = new("init", about, "pilot.yaml")
    about = "the file to write, which must not exist (default: study.yaml)"
    parser.add_argument("file", nargs="?", type=Path, default=Path("study.yaml"), help=about)
    parser.set_defaults(main=main)


def main(given: Namespace) -> None:
    file: Path = given.file
    output = re.sub(r"[^\w-]+", "-", file.stem).strip("-") + "-output"
    template = (pipeline_folder() / "workflow" / "study-template.yaml").read_text(encoding="utf-8")
    if file.exists():
        raise ValueError(f"{file} already exists. Name another: hybrid-design init other.yaml")
    with file.open("x", encoding="utf-8") as target:
        target.write(template.replace("study-output", output).replace("study.yaml", file.name))
    print(f"Wrote {file}. Edit it, then: hybrid-design run {file}")
