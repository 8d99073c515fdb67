"""Loaded once by the process that every test's Snakemake is forked from.

Importing the libraries, loading the compiled code and parsing our sources would take each run
several seconds.
"""

import gc
import pkgutil
import tempfile
from importlib import import_module
from pathlib import Path

import pyarrow as pa
import seaborn  # noqa: F401
import smart_open  # noqa: F401
import snakemake.cli
from steps import Stepped
from threadpoolctl import threadpool_limits

import hybrid_design
from hybrid_design.io.study_file import read_study_file
from hybrid_design.pipeline_files import pipeline_folder
from hybrid_design.provenance import sources
from hybrid_design.report.figures import style

threadpool_limits(1)
pa.set_cpu_count(1)
for module in pkgutil.walk_packages(hybrid_design.__path__, "hybrid_design."):
    file = Path(import_module(module.name).__file__)
    sources.files_behind(file, sources.PACKAGE.parent)
    sources.hash_code(file), sources.libraries_in(file)
read_study_file(pipeline_folder() / "config.yaml")
# Embedding a TrueType font is half of a figure's time. Tests that start an interpreter still do it.
style._RC["pdf.fonttype"] = 3
snakemake.cli.get_argument_parser()  # which imports its plugins
with tempfile.TemporaryDirectory() as folder:
    Stepped(Path(folder), analyses=["power"]).results_tables().power()
    with style.figure([Path(folder, "a.png"), Path(folder, "a.pdf")], (2, 2)) as figure:
        figure.add_subplot(title="a")
gc.freeze()
