"""The `sparkplug` format: Sparkplug B, as Ignition and many PLC gateways speak it."""
