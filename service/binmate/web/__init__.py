"""The pages and the health routes."""
