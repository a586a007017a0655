"""What is being made: the line file, its formulas and its bin limits."""
