"""How a trial is shown: its page, its figures, and its results in words."""
