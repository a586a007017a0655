"""The permanent history: every event of every line, copied from the store to an SQL database."""
