"""SFQ control for Qiskit."""
