"""Targets, options, jobs, results and reports."""
