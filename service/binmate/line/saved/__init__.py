"""The stored form of a line: its state, its records and its events, apart from any store."""
