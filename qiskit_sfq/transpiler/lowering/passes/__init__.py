"""The compiler for a shared clock: a list of passes over one plain form. Start with ``form.py``."""
