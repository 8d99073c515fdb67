"""The steps that write checkpoints. Each module has its function, its columns and its cost."""
