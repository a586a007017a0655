"""A line tried out in simulated time: made-up parts, a physical rack, and the score."""
