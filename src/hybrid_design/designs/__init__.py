"""The designs: arrays in, arrays out. Their arguments are trusted; ``api`` checks users'."""
