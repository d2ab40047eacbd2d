"""The ways to hold a state as numbers. Start at ``base.py``."""
