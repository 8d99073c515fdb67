"""What a user's function has, whether it is in Python or in R."""

from abc import ABC, abstractmethod
from collections.abc import Mapping
from contextlib import AbstractContextManager, nullcontext
from pathlib import Path
from typing import Any

from hybrid_design.study.own.reads import Reads


class OwnFunction(ABC):
    code: str  # a digest of its file

    def __init__(self, file: Path, name: str, options: Mapping[str, Any]) -> None:
        self.file, self.name, self.options, self.reads = file, name, options, Reads()

    def __repr__(self) -> str:
        return f"{self.name}(**{self.options!r}) with code {self.code}"

    @property
    def ingredients(self) -> dict[str, Any]:
        return {"function": self.name, f"the options of {self.name}": self.options}

    @property
    @abstractmethod
    def libraries(self) -> dict[str, str]:
        """The installed packages that it has used so far, with their versions."""

    def running(self) -> AbstractContextManager[Any]:
        """A job's calls go inside this block."""
        return nullcontext()
