"""What happens on the floor: rack, books and stations. No I/O and no clock."""
