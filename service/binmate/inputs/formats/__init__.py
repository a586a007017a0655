"""The shapes in which gauges send. Each format finds one component's measurements in a payload."""
