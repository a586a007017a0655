"""How the assemblies turn out, and where each process stands."""
