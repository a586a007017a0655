"""What the routes answer with, and how it is made from a line or its history."""
