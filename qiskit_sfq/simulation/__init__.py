"""Running a circuit of pulses on multi-level qubits."""
