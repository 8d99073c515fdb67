"""Hand a study on: pack it into an archive, and compare two copies or versions of it."""
