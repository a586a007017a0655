"""Backs up and restores the store. A backup is one Redis snapshot, which holds every line."""
