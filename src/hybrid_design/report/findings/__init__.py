"""Sentences that state what a study found. Each is worked out from its tables."""
