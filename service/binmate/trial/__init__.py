"""A simulated shop floor, and a trial of a line against it in simulated time.

The floor talks to a line only through the payloads that a plant sees, so the same floor serves
`binmate-sim play` over MQTT.
"""
