"""The modules of a user's own that their function loads, however it reaches them."""

import sys
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from importlib.machinery import ModuleSpec, SourceFileLoader
from pathlib import Path
from types import CodeType, ModuleType

from hybrid_design.study.own.reads import is_users


class Helpers:
    """They are kept apart from ``sys.modules``, since another function's may have their names."""

    def __init__(self) -> None:
        self._modules: dict[str, ModuleType | None] = {}

    @contextmanager
    def watching(self) -> Iterator[None]:
        sys.modules.update({name: each for name, each in self._modules.items() if each})
        sys.meta_path.insert(0, self)
        try:
            yield
        finally:
            sys.meta_path.remove(self)
            self._modules = {name: sys.modules.pop(name, None) for name in self._modules}

    def find_spec(
        self, name: str, path: Sequence[str] | None, target: ModuleType | None = None
    ) -> ModuleSpec | None:
        others = (each for each in sys.meta_path if each is not self and hasattr(each, "find_spec"))
        spec = next(filter(None, (each.find_spec(name, path, target) for each in others)), None)
        if spec and spec.origin and type(spec.loader) is SourceFileLoader:
            if is_users(Path(spec.origin).resolve()):
                self._modules[name], spec.loader = None, _SourceLoader(name, spec.origin)
        elif spec and spec.origin is None:  # a folder without __init__.py, which holds its modules
            folders = (Path(each).resolve() for each in spec.submodule_search_locations or [])
            if all(map(is_users, folders)):
                self._modules[name] = None
        return spec


def compiled(file: Path) -> CodeType:
    """Compile the source anew, since cached bytecode can miss an edit made within a second."""
    return compile(file.read_bytes(), file, "exec", dont_inherit=True)


class _SourceLoader(SourceFileLoader):
    def get_code(self, fullname: str) -> CodeType:
        return compiled(Path(self.path))
