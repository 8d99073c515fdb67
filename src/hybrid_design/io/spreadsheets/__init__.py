"""Users' tables, as people and their programs save them. ``reader`` is the way in."""
