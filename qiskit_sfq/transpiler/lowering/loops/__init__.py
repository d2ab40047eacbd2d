"""Loops on a shared clock, whose bodies are lowered once. Start with ``closing.py``."""
