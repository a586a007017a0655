"""What `binmate listen` does: show how messages would be read, and propose a gauge table."""
