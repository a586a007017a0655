"""Readers for what gauges send and for measurement files."""
