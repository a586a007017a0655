"""What a line learns of its gauges, its bins, its processes and its assemblies."""
