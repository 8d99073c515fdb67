"""A module a design. Each defines ``DESIGN``, which the catalogue finds by itself."""
