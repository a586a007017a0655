"""A simulated line for binmate: gauges, a rack and an operator."""
