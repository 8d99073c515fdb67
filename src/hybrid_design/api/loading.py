"""Read a study's checkpoints and tables back, for users."""

import os
import re
from pathlib import Path
from typing import Any

import pandas as pd
import pyarrow as pa

from hybrid_design.common.arguments import public
from hybrid_design.common.messages import listing, suggest
from hybrid_design.io import checkpoints
from hybrid_design.io.manifest import Manifest, digest
from hybrid_design.io.result_csv import read_csv


@public
def load(
    step: str,
    folder: str | os.PathLike[str] = ".",
    *,
    study: str | None = None,
    covariates: str | None = None,
    n: int | None = None,
    design: str | None = None,
) -> pd.DataFrame:
    """Read a study's table, or the checkpoints of one of its steps, as a DataFrame.

    If the study has not finished all that is asked for, this raises ``ValueError`` and names what
    is missing.

    Parameters
    ----------
    step : str
        A table such as "mse", or a step such as "squared_errors". "randomness" is the step of that
        name, and "randomness.csv" the table.
    folder : path
        The study's ``output`` folder.
    study, covariates, n, design : optional
        Read only the rows with these values. Your own study is called "main".

    Examples
    --------
    >>> import hybrid_design as hd
    >>> study = {"sample_sizes": [20], "designs": ["M"], "companions": [], "analyses": []}
    >>> hd.load("mse", hd.run(study), covariates="normal").model.tolist()
    ['Z', 'L', 'LsNL', 'LNL', 'NL']
    """
    results, where = Path(folder, "results"), f"folder {os.fspath(folder)!r}"
    wanted = {"study": study, "covariates": covariates, "n": n, "design": design}
    wanted = {key: value for key, value in wanted.items() if value is not None}
    _check_whole(Manifest(results), str(step), wanted)
    steps, tables = [path.name for path in results.glob("checkpoints/[!.]*")], _tables(results)
    if step in steps:
        kind, found = "checkpoints", _read_checkpoints(results / "checkpoints", step, wanted)
    elif (name := str(step).removesuffix(".csv")) in tables:
        kind, found = "rows", _read_table(tables[name], wanted)
    else:
        modules = (
            path.stem for path in (Path(__file__).parents[1] / "study" / "steps").glob("[a-z]*.py")
        )
        hint = suggest(step, sorted({*tables, *steps, *modules} - {step}))
        raise ValueError(f"{where} has no checkpoints for {step}, and no such table. {hint}")
    if found is None:
        which = "".join(f", {key}={value!r}" for key, value in wanted.items())
        raise ValueError(f"{where} has no {kind} for {step}{which}")
    return found


def _check_whole(manifest: Manifest, step: str, wanted: dict[str, Any]) -> None:
    """Refuse if a file is missing that the last run set out to make, or a checkpoint is altered."""
    state = manifest.read_state()
    names = [Path(name) for name in (state.expected if state else [])]
    of_step = [name for name in names if name.parts[:2] == ("checkpoints", step)]
    asked = [name for name in of_step if wanted.items() <= checkpoints.keys_of(name).items()]
    if not of_step:
        table, study = step.removesuffix(".csv"), wanted.get("study", "*")
        pattern = f"timings/{study}.csv" if table == "timings" else f"tables/{study}/{table}.csv"
        asked = [name for name in names if name.match(pattern)]
    if missing := [name for name in asked if not (manifest.results / name).is_file()]:
        parts = dict.fromkeys(map(_in_words, missing))
        raise ValueError(
            f"{step} is incomplete in {manifest.results}, which lacks {len(missing):,} of its "
            f"{len(asked):,} files: {listing(parts, 4)}. Run the study again to finish it."
        )
    for path in (manifest.path(str(name)) for name in asked if of_step):
        if (entry := manifest.get(path)) and entry.digest != digest(path):
            checkpoints.read(path)  # which says so if it is damaged
            raise ValueError(f"{path} has been altered. Run the study again to restore it.")


def _in_words(name: Path) -> str:
    """For example "MG at n = 100 (main, uniform)"."""
    if not (keys := checkpoints.keys_of(name)):
        return str(name)
    where = ", ".join(str(keys[key]) for key in ("study", "covariates") if key in keys)
    return f"{keys.get('design', 'all designs')} at n = {keys.get('n')} ({where})"


def _read_checkpoints(root: Path, step: str, wanted: dict[str, Any]) -> pd.DataFrame | None:
    files = []
    for path in (root / step).glob("study=*/**/*.parquet"):
        if re.fullmatch(checkpoints.PLACE, path.relative_to(root).as_posix()):
            keys = checkpoints.keys_of(path)
            if wanted.items() <= keys.items():
                files.append((keys, path))
    tables = []
    for keys, path in sorted(files, key=lambda file: (*file[0].values(), file[1])):
        table = checkpoints.read(path).replace_schema_metadata()
        for place, (key, value) in enumerate(keys.items()):
            table = table.add_column(place, key, pa.repeat(value, len(table)))
        tables.append(table)
    return pa.concat_tables(tables).to_pandas() if tables else None


def _tables(results: Path) -> dict[str, dict[str, Path]]:
    """Each table's file by study, the main one first. The verdicts count as the main study's."""
    found: dict[str, dict[str, Path]] = {}
    paths = sorted(results.glob("tables/*/*.csv"), key=lambda p: (p.parent.name != "main", p))
    for path in paths:
        found.setdefault(path.stem, {})[path.parent.name] = path
    for path in sorted(results.glob("timings/*.csv"), key=lambda p: (p.stem != "main", p)):
        found.setdefault("timings", {})[path.stem] = path
    for path in (results / "comparison.csv", results / "claims.csv"):
        if path.is_file():
            found[path.stem] = {"main": path}
    return found


def _read_table(files: dict[str, Path], wanted: dict[str, Any]) -> pd.DataFrame | None:
    frames = {
        study: read_csv(path)
        for study, path in files.items()
        if wanted.get("study", study) == study
    }
    if not frames:
        return None
    table = pd.concat(frames, names=["study"]).reset_index(0).reset_index(drop=True)
    for key, value in wanted.items():
        columns = table.filter(regex=f"^{key}(_a|_b)?$")  # a pair has two designs
        table = table[(columns == value).any(axis=1)]
    return table.reset_index(drop=True) if len(table) or not wanted.keys() - {"study"} else None
