"""One interpreter of a timed program, over the states in ``states/``.

Start at ``choice.py``, which picks a method by the sizes in ``limits.py``, then ``interpreter.py``.
Time passes in ``uncoupled.py`` or in ``coupled/``.
"""
