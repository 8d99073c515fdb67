"""The modules of a user's own that their function loads, however it reaches them."""

import sys
import sysconfig
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from importlib.machinery import ModuleSpec, PathFinder, SourceFileLoader
from pathlib import Path
from types import CodeType, ModuleType

from hybrid_design.sources import PACKAGE, hash_text

_INSTALLED = [PACKAGE, Path(sysconfig.get_path("stdlib")).resolve()]


class Helpers:
    """They are kept apart from ``sys.modules``, since another function's may have their names."""

    def __init__(self) -> None:
        self.hashes: dict[Path, str] = {}  # of the very text that was run, or that is to be
        self._modules: dict[str, ModuleType | None] = {}

    @contextmanager
    def watching(self) -> Iterator[None]:
        sys.modules.update({name: each for name, each in self._modules.items() if each})
        sys.meta_path.insert(sys.meta_path.index(PathFinder), self)
        try:
            yield
        finally:
            sys.meta_path.remove(self)
            self._modules = {name: sys.modules.pop(name, None) for name in self._modules}

    def find_spec(
        self, name: str, path: Sequence[str] | None, target: ModuleType | None = None
    ) -> ModuleSpec | None:
        spec = PathFinder.find_spec(name, path, target)
        if spec and spec.origin and type(spec.loader) is SourceFileLoader:
            if _is_users(Path(spec.origin).resolve()):
                self._modules[name], spec.loader = None, _Loader(name, spec.origin, self)
        elif spec and spec.origin is None:  # a folder without __init__.py, which holds its modules
            folders = (Path(each).resolve() for each in spec.submodule_search_locations or [])
            if all(map(_is_users, folders)):
                self._modules[name] = None
        return spec

    def compiled(self, file: Path) -> CodeType:
        """From the source, since cached bytecode can miss an edit made within a second."""
        text = file.read_bytes()
        if self.hashes.setdefault(file.resolve(), hash_text(text)) != hash_text(text):
            raise ValueError(f"{file} was edited after the run started. Run again.")
        return compile(text, file, "exec", dont_inherit=True)


class _Loader(SourceFileLoader):
    def __init__(self, name: str, path: str, helpers: Helpers) -> None:
        super().__init__(name, path)
        self._helpers = helpers

    def get_code(self, fullname: str) -> CodeType:
        return self._helpers.compiled(Path(self.path))


def _is_users(path: Path) -> bool:
    is_library = {"site-packages", "dist-packages"} & set(path.parts)
    return not is_library and not any(map(path.is_relative_to, _INSTALLED))
