"""Keeps each line's books in Redis: its state, its records and its events."""
