"""A running line: messages go in, and changes to commit and announce come out.

Nothing in this package does I/O or reads a clock, so simulations run the daemon's own code.
"""
