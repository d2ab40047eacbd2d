"""The search for a table on a clock that all qubits share. Start at ``space.py``."""
