"""The controller as a circuit: a player of memory images, and its junctions and power.

The player of SFQ cells, which is counted, starts at sfq/player.py. The one for an FPGA needs the extra
``[hardware]``, and starts at memories.py.
"""

from qiskit_sfq.hardware.cells import Cell, CellLibrary
from qiskit_sfq.hardware.cost import ControllerCost, controller_cost

__all__ = ["Cell", "CellLibrary", "ControllerCost", "controller_cost"]
