"""Which parts to mate: the chance of passing, one assembly, and plans. Nothing here does I/O."""
