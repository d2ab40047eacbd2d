"""Single-flux-quantum control for Qiskit: compile circuits to bitstreams, simulate them, count their bits."""

from importlib import import_module as _import_module
from typing import TYPE_CHECKING, Any

from qiskit_sfq._version import VERSION as __version__  # noqa: F401
from qiskit_sfq.chip.chip import Chip
from qiskit_sfq.chip.parts import ChipQubit, Coupler
from qiskit_sfq.chip.tunable import TunableCoupler
from qiskit_sfq.coupling.transmons import CoupledTransmons
from qiskit_sfq.physics.drag import DragPulse
from qiskit_sfq.physics.driver import capacitance_for_kick_angle, kick_angle_from_capacitance
from qiskit_sfq.physics.kicks import propagator
from qiskit_sfq.physics.transmon import Transmon
from qiskit_sfq.schedules.alphabet import Alphabet
from qiskit_sfq.schedules.image import MemoryImage
from qiskit_sfq.schedules.schedule import Schedule
from qiskit_sfq.search.alphabets.anneal import search_alphabet
from qiskit_sfq.search.alphabets.frontier import table_for
from qiskit_sfq.search.alphabets.sharing import share_ramps
from qiskit_sfq.search.table import ScheduleTable
from qiskit_sfq.search.table_request import build_table

if TYPE_CHECKING:
    from qiskit_sfq.analysis.comparison import compare
    from qiskit_sfq.analysis.gates import gate_error
    from qiskit_sfq.backend.microwave import MicrowaveBackend
    from qiskit_sfq.backend.sfq import SFQBackend
    from qiskit_sfq.calibration import CalibrationError, calibrate
    from qiskit_sfq.planning.procedure import plan_frequencies
    from qiskit_sfq.reports.report import Report
    from qiskit_sfq.transpiler.gates.single import SFQGate
    from qiskit_sfq.transpiler.plugin import LowerToSFQ

# These are the upper layers. Most import Qiskit, which the physics and the search do without.
_LAZY = {
    "CalibrationError": "calibration",
    "LowerToSFQ": "transpiler.plugin",
    "MicrowaveBackend": "backend.microwave",
    "Report": "reports.report",
    "SFQBackend": "backend.sfq",
    "SFQGate": "transpiler.gates.single",
    "calibrate": "calibration",
    "compare": "analysis.comparison",
    "gate_error": "analysis.gates",
    "plan_frequencies": "planning.procedure",
}

__all__ = [
    "Alphabet",
    "CalibrationError",
    "Chip",
    "ChipQubit",
    "CoupledTransmons",
    "Coupler",
    "DragPulse",
    "LowerToSFQ",
    "MemoryImage",
    "MicrowaveBackend",
    "Report",
    "SFQBackend",
    "SFQGate",
    "Schedule",
    "ScheduleTable",
    "Transmon",
    "TunableCoupler",
    "build_table",
    "calibrate",
    "capacitance_for_kick_angle",
    "compare",
    "gate_error",
    "kick_angle_from_capacitance",
    "plan_frequencies",
    "propagator",
    "search_alphabet",
    "share_ramps",
    "table_for",
]


def __getattr__(name: str) -> Any:
    if name not in _LAZY:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(_import_module(f"{__name__}.{_LAZY[name]}"), name)


def __dir__() -> list[str]:
    return __all__
