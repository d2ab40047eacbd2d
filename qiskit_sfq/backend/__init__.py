"""Qiskit's side of a chip: targets, options, jobs and results."""
