"""Backs up and restores the books of every line, along with a history that is an SQLite file."""
