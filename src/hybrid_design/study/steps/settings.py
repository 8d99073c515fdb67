"""Record what a study's results were computed from, for ``hybrid-design compare``."""

import json
from collections.abc import Callable, Iterable, Mapping
from pathlib import Path
from typing import TYPE_CHECKING, Any

from hybrid_design.io.atomic import write_text
from hybrid_design.provenance.sources import hash_file
from hybrid_design.study.job import Job

if TYPE_CHECKING:
    from hybrid_design.study.study import Study

FORMAT_VERSION = 1


def every_setting(study: "Study", place_of: Callable[[str], str]) -> dict[str, Any]:
    """The settings without this machine's paths. ``place_of`` gives each file's new path."""

    def moved(key: str, value: Any) -> Any:
        if isinstance(value, list):  # a sweep
            return [moved(key, each) for each in value]
        file, colon, name = str(value).rpartition(":") if key == "function" else (value, "", "")
        return place_of(str(file)) + colon + name

    settings = study.settings.model_dump(exclude={"output", "store"}, exclude_none=True)
    for entry in (each for kind in settings["define"].values() for each in kind.values()):
        if isinstance(entry, dict):
            entry |= {key: moved(key, entry[key]) for key in entry.keys() & {"file", "function"}}
    return settings


def record_of(study: "Study", read: Iterable[Path], versions: Mapping[str, str]) -> dict[str, Any]:
    """Files go by their names alone, so that a study can be moved. ``read`` are its functions'."""
    digests: dict[str, list[str]] = {}
    for file in {*study.data_files, *read}:
        digests.setdefault(file.name, []).append(hash_file(file))
    return {
        "settings": every_setting(study, lambda file: Path(file).name.removesuffix(".py")),
        "files": {name: " ".join(sorted(digests[name])) for name in sorted(digests)},
        "versions": dict(versions),
    }


def write(job: Job) -> None:
    record = {"format_version": FORMAT_VERSION, **job.params.record}
    write_text(job.output.record, json.dumps(record, indent=1, ensure_ascii=False) + "\n")
