"""The one description of a device: qubits, clock and couplers; its file; time in ticks."""
