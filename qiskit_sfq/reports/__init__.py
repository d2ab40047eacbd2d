"""The errors, times and bits of a timed program, and their layout. Start at ``ledger.py``."""
