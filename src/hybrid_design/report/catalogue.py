"""Every table by name."""

import pkgutil
from importlib import import_module
from pathlib import Path

from hybrid_design.report.table import Table


def _discover() -> dict[str, Table]:
    """A module has a ``TABLE``, or else the ``TABLES`` that its step writes together."""
    folder = Path(__file__).with_name("tables")
    tables: dict[str, Table] = {}
    for found in pkgutil.iter_modules([str(folder)]):
        module = import_module(f"{__package__}.{folder.name}.{found.name}")
        for table in [module.TABLE] if hasattr(module, "TABLE") else module.TABLES:
            if tables.setdefault(table.name, table) is not table:
                raise ValueError(f"two modules in {folder} name their table {table.name}")
    return tables


TABLES = _discover()
