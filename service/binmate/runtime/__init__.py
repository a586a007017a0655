"""Runs one line against a broker and a store. The pages and the metrics build on this."""
