"""Lowering that cancels ZZ on a coupled chip. Start at ``lowering.py``."""
