"""What a bitstream or a wait does to a chip's neighbours: crosstalk and ZZ.

Start at ``cluster.py``, which plays coupled qubits. ``crosstalk.py`` and ``zz.py`` give errors, and
``first_order.py`` gives the small corrections that the fast simulator applies.
"""
