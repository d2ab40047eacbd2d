"""The search for a tunable coupler's staircase. Start at ``search.py``."""
