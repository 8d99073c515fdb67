"""The compiled code. Each kernel has a plain version in the tests that it must equal."""
