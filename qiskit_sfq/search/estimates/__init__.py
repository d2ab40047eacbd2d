"""Quick estimates of two-qubit gates, from the frequencies alone. Start with ``gates``."""
