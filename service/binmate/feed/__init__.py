"""Sending measurement files to a running line."""
