"""The ``qiskit-sfq`` command."""
