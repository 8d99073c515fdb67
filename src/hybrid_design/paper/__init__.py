"""All that is about this one paper: its grid, its printed values, and the verdicts on them."""
