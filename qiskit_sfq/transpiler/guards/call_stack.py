"""Things that other libraries do not tell a backend, and that only the call stack shows.

They rest on names that are private to those libraries, so ``test_call_stack.py`` checks each one directly.

Fault: a pass is not given the circuit as it was submitted, a backend is not told who reads its Target, and
qiskit-ibm-runtime's local mode samples Aer in place of a backend.
Each function can go when its library tells the backend.
"""

from __future__ import annotations

import inspect
from collections.abc import Iterator
from types import FrameType

from qiskit.circuit import QuantumCircuit
from qiskit.transpiler import CouplingMap


def submitted_circuit() -> QuantumCircuit | None:
    """The circuit that the running pass manager was given, as it was before any pass changed it."""
    for frame in _frames("qiskit.passmanager"):
        if isinstance(circuit := frame.f_locals.get("program"), QuantumCircuit):
            return circuit
    return None


def is_setting_up_stages() -> bool:
    """Whether the caller is Qiskit, making a preset pass manager for a backend."""
    return any(_frames("qiskit.transpiler.preset_passmanagers"))


def circuits_to_transpile() -> list[QuantumCircuit]:
    """The circuits for which ``transpile`` is setting up its passes, if it is."""
    for frame in _frames("qiskit.compiler"):
        if isinstance(circuits := frame.f_locals.get("circuits"), list):
            return circuits
    return []


def checked_for_aer(coupling_map: CouplingMap | None) -> CouplingMap | None:
    """A backend's coupling map, unless Aer asks for it in order to make a copy that cannot be right."""
    if any(frame.f_code.co_name == "from_backend" for frame in _frames("qiskit_aer.backends")):
        if any(_frames("qiskit_ibm_runtime")):
            raise ValueError(
                "qiskit-ibm-runtime would sample Qiskit Aer in place of this backend, with ideal gates. "
                "Use qiskit.primitives.BackendSamplerV2(backend=backend) or BackendEstimatorV2."
            )
        if coupling_map is None:
            raise ValueError(
                "AerSimulator.from_backend needs a backend with a coupling_map, and its copy plays no "
                "pulses. To use Aer with them, call backend.run(circuit, method='aer')."
            )
    return coupling_map


def _frames(package: str) -> Iterator[FrameType]:
    """The calls under way in a package, innermost first."""
    frame = inspect.currentframe()
    while frame is not None:
        if frame.f_globals.get("__name__", "").startswith(package):
            yield frame
        frame = frame.f_back
