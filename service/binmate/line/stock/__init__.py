"""The racks: what each bin holds, and the books that count it."""
