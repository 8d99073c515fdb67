"""The designs: arrays in, arrays out. ``api`` is the door that checks arguments."""
