"""Designs and estimators that users bring, as functions in Python or in R."""
