"""Selective assembly beside a production line."""
