"""What the routes answer with. Each module builds its answers from a line or from its history."""
