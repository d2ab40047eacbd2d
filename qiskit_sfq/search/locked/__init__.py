"""The search for a table on a clock that is locked to its qubit. Start at ``space.py``."""
