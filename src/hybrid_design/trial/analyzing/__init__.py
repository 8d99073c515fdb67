"""From a trial and its outcomes to the result."""
