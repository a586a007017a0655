"""The books in Redis."""
