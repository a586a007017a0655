"""The stations' benches: open instructions, picks, replacements and confirmations."""
