"""Synthesis on a locked clock, whose axes are fixed. Start at ``synthesizer.py``."""
