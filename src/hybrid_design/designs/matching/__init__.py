"""Optimal pairs and close groups of subjects, with the compiled code that finds them."""
