"""The ``qiskit-sfq`` command, with a file for each of its commands. Start at ``main.py``."""
