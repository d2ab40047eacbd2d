"""Qiskit's circuits: our gates, lowering, the stage plugins, and the way to a plain program.

Start at ``plugin.py``.
"""
