"""Readers for what is sent to a line, and for measurement files.

The `decoder` hands each reading to the `gauges`. One of the `formats` finds the measurements in
its payload, and `readings` checks them and converts them to sizes.
"""
