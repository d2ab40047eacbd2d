"""The controller as a circuit: a player of memory images, and its junctions and power.

It needs the extra ``[hardware]``. Start reading at memories.py, which lays an image out for decoder.py.
"""

from qiskit_sfq.hardware.cells import Cell, CellLibrary
from qiskit_sfq.hardware.cost import ControllerCost, controller_cost

__all__ = ["Cell", "CellLibrary", "ControllerCost", "controller_cost"]
