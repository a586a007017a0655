"""Readers for what gauges send, and for measurement files.

`routing` hands a message to the reader of `own_topic` or `plant_topic`. One of the `formats`
finds the measurements in its payload, and `readings` checks them and converts them to sizes.
"""
