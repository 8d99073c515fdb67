"""The steps that write checkpoints. Each is its own module, so an edit reruns only that one."""
