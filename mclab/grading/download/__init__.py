"""A download of submissions: its files, and whose each one is."""
