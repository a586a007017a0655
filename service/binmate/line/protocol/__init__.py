"""What a line is told and what it answers, whichever door the messages come through."""
