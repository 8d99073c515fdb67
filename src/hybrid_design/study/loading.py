"""Read a step's checkpoints back, for users."""

import os
import re
from pathlib import Path

import pandas as pd
import pyarrow as pa

from hybrid_design.io import checkpoints
from hybrid_design.messages import suggest


def load(
    step: str,
    folder: str | os.PathLike[str] = ".",
    *,
    study: str | None = None,
    covariates: str | None = None,
    n: int | None = None,
    design: str | None = None,
) -> pd.DataFrame:
    """Read a step's checkpoints from a study's output ``folder`` as one DataFrame.

    The columns ``study``, ``covariates``, ``n`` and, where the step has it, ``design`` come first.
    Give any of them as a keyword to read only those files.
    """
    root = Path(folder, "results", "checkpoints")
    steps = _steps(root)
    if step not in steps:
        raise ValueError(
            f"folder {os.fspath(folder)!r} has no checkpoints for {step}. {suggest(step, steps)}"
        )
    wanted = {"study": study, "covariates": covariates, "n": n, "design": design}
    wanted = {key: value for key, value in wanted.items() if value is not None}
    files = []
    for path in (root / step).glob("study=*/**/*.parquet"):
        if re.fullmatch(checkpoints.PLACE, path.relative_to(root).as_posix()):
            keys = checkpoints.keys_of(path)
            if wanted.items() <= keys.items():
                files.append((keys, path))
    if not files:
        which = "".join(f", {key}={value!r}" for key, value in wanted.items())
        raise ValueError(f"folder {os.fspath(folder)!r} has no checkpoints for {step}{which}")
    tables = []
    for keys, path in sorted(files, key=lambda file: (*file[0].values(), file[1])):
        table = checkpoints.read(path).replace_schema_metadata()
        for place, (key, value) in enumerate(keys.items()):
            table = table.add_column(place, key, pa.repeat(value, len(table)))
        tables.append(table)
    return pa.concat_tables(tables).to_pandas()


def _steps(root: Path) -> list[str]:
    """Those that the folder has, and those that a module is named after."""
    modules = Path(__file__).with_name("steps").glob("[a-z]*.py")
    return sorted({path.stem for path in (*root.glob("[!.]*"), *modules)})
