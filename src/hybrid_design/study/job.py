"""All that a step is given: its rule's wildcards, inputs, outputs, params and threads."""

from collections.abc import Iterator, Mapping
from pathlib import Path
from types import SimpleNamespace
from typing import NamedTuple


class Job(NamedTuple):
    """As ``snakemake`` is in a script, but with ``Path`` objects for files."""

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

    def writing_to(self, drafts: Mapping[Path, Path]) -> "Job":
        outputs = {
            name: drafts[value] if isinstance(value, Path) else [drafts[path] for path in value]
            for name, value in vars(self.output).items()
        }
        return self._replace(output=SimpleNamespace(**outputs))


def block_name(realizations: range) -> str:
    return f"{realizations[0]:06}-{realizations[-1]:06}"


def each_path(paths: SimpleNamespace) -> Iterator[tuple[str, Path]]:
    for name, value in vars(paths).items():
        for path in [value] if isinstance(value, Path) else value:
            yield name, path
