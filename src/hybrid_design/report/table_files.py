"""Write a table in its three formats."""

from collections.abc import Iterable, Sequence
from pathlib import Path

import pandas as pd

from hybrid_design.io.atomic import write_text
from hybrid_design.io.frames import write_csv
from hybrid_design.report import latex
from hybrid_design.report.printed import Printed


def write_table(paths: Iterable[Path], frame: pd.DataFrame, tables: Sequence[Printed]) -> None:
    """The frame as CSV, and its printed tables as Markdown and as a LaTeX document."""
    files = {path.suffix: path for path in paths}
    write_csv(files[".csv"], frame)
    write_text(files[".md"], "\n".join(table.markdown() for table in tables))
    write_text(files[".tex"], latex.document(tables))
