"""Which bins or parts to mate. Nothing here does I/O."""
