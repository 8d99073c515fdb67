"""The steps that judge the paper, on what was run under its settings."""
