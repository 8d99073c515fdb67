"""A module a table. Each declares a ``Table``, which the catalogue finds by itself."""
