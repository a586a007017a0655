"""A daemon, its servers and a simulated floor in one command."""
