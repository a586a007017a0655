"""Speaks MQTT: the line's topics, its connection to the broker, and a client for other programs."""
