"""Synthesis on a shared clock, where the axis depends on the time. Start at ``synthesizer.py``."""
