"""Choosing a chip's frequencies and clock, so that fabricated chips are good. Start with ``procedure``."""
