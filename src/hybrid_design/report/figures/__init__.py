"""The figures, a module each, and the style and curves that they share."""
