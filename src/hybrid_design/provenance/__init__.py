"""The code and the versions that a result was computed with."""
