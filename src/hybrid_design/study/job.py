"""All that a step is given: its rule's wildcards, inputs, outputs, params and threads."""

from collections.abc import Iterator, Mapping
from pathlib import Path
from types import SimpleNamespace
from typing import Any, NamedTuple


class Job(NamedTuple):
    """It is like the object ``snakemake`` in a script, but has ``Path`` objects for files."""

    wildcards: SimpleNamespace
    input: SimpleNamespace
    output: SimpleNamespace
    params: SimpleNamespace
    threads: int

    @property
    def n(self) -> int:
        return int(self.wildcards.n)

    @property
    def realizations(self) -> range:
        """The numbers of the realizations in the job's block."""
        first, last = map(int, self.wildcards.block.split("-"))
        return range(first, last + 1)

    @property
    def inputs(self) -> list[Path]:
        return [path for _, path in each_path(self.input)]

    @property
    def outputs(self) -> list[Path]:
        return [path for _, path in each_path(self.output)]

    def redirected(self, places: Mapping[Path, Path]) -> "Job":
        """The same job, with each file that is in ``places`` read or written there instead."""

        def moved(value: Any) -> Any:
            return places.get(value, value) if isinstance(value, Path) else list(map(moved, value))

        input, output = (
            SimpleNamespace(**{name: moved(value) for name, value in vars(files).items()})
            for files in (self.input, self.output)
        )
        return self._replace(input=input, output=output)


def block_name(realizations: range) -> str:
    return f"{realizations[0]:06}-{realizations[-1]:06}"


def each_path(paths: SimpleNamespace) -> Iterator[tuple[str, Path]]:
    for name, value in vars(paths).items():
        for path in [value] if isinstance(value, Path) else value:
            yield name, path
