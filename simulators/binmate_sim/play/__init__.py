"""Simulated gauges and operators against a running daemon, over MQTT."""
