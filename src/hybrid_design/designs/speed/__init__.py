"""What the designs' tuned code shares: the compiler, threads, and a stream of random bits."""
