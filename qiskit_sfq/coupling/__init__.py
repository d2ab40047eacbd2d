"""What a bitstream or a wait does to a chip's neighbours: crosstalk and ZZ.

Start at ``cluster.py``, which plays a few coupled qubits. ``gate_error.py`` gives a gate's errors, each as
the record in ``channel.py``. ``first_order.py`` gives the small corrections that the fast simulator applies.
"""
