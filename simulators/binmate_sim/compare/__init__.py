"""Mating policies side by side, in simulated time."""
