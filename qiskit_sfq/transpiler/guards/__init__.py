"""Workarounds for faults and gaps in Qiskit. Each file names its fault, and when it can go.

Start at ``passes.py``, which runs them.
"""
