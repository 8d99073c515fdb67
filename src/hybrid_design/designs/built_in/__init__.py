"""One module for each design. Each defines ``DESIGN``, which the catalogue finds by itself."""
