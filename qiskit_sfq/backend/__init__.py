"""Thin glue between a chip and Qiskit: targets, options, jobs and results. Start at ``base.py``."""
