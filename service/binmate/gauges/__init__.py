"""Readers for what gauges send, and for measurement files.

A message goes from `routing` to a component's `readings.GaugeReader`. That has one of the
`formats` find the measurements in the payload, and then checks them and converts them to sizes.
"""
