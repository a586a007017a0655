"""How sizes vary, and how likely an assembly is to pass. Nothing here does I/O."""
