"""Which ramps a table may use: our alphabets, and the search for them. Start at ``defaults.py``."""
