"""How time passes on a chip whose qubits are always coupled. Start at ``evolution.py``."""
