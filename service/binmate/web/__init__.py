"""The line displays and the HTTP API."""
