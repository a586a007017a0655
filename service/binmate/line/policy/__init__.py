"""What a station should build, wait for or set aside."""
