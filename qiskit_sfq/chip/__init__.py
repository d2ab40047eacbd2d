"""The one description of a device: its qubits, clock and couplers, its file, and time in ticks.

Start at ``chip.py``.
"""
