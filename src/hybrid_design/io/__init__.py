"""Read users' files; write and read our own, versioned and atomically."""
