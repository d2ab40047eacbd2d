"""Rewriting a circuit's gates as schedules. Start at ``dispatch.py``."""
