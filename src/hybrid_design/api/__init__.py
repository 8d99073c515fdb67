"""The public functions, apart from those of a trial."""
