"""Prometheus metrics for the lines of one daemon."""

from binmate.metrics.scrape import CONTENT_TYPE, render

__all__ = ["CONTENT_TYPE", "render"]
