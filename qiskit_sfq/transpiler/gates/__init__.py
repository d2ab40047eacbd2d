"""The ``sfq`` and ``sfq2`` instructions, and the text that they are saved as. Start at ``single.py``."""
