"""A real trial: assign the subjects, then test the effect."""
