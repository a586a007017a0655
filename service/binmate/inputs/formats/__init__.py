"""The shapes in which gauges send. Each format finds one component's measurements in a payload.

To add a format, write a class with the methods of `gauges.measurement.Format`, name it and its
keys in `product/gauge.py`, and add it to `FORMATS` in `inputs/readings.py`.
"""
