"""The passes that our translation stage puts around Qiskit's own.

Qiskit's init, layout and routing stages have run by then, and a backend can supply none of them.

Faults mended here: Qiskit drops gates whose angle is not finite, Qiskit 1's translator drops a ``c_if``,
and Qiskit 2.0's skips nested blocks. The last two can go with support for those versions.
"""

from __future__ import annotations

import qiskit
from qiskit.circuit import QuantumCircuit
from qiskit.converters import circuit_to_dag, dag_to_circuit
from qiskit.dagcircuit import DAGCircuit
from qiskit.transpiler import PassManagerConfig, PropertySet, Target, TransformationPass
from qiskit.transpiler.preset_passmanagers.plugin import PassManagerStagePluginManager

from qiskit_sfq.transpiler.definitions import composites
from qiskit_sfq.transpiler.guards.barrier_labels import with_barriers_exposed
from qiskit_sfq.transpiler.guards.call_stack import submitted_circuit
from qiskit_sfq.transpiler.guards.delay_units import check_marks_kept, pin_durations, pin_for_padding
from qiskit_sfq.transpiler.guards.gate_names import Stage, check_init_stage, without_name_clashes
from qiskit_sfq.transpiler.guards.level_mark import remember_level, take_level
from qiskit_sfq.transpiler.guards.loop_swaps import undo_swaps_before_jumps
from qiskit_sfq.transpiler.guards.store_order import check_stores_routed, check_stores_stay
from qiskit_sfq.transpiler.limits import check_size
from qiskit_sfq.transpiler.loops import plain_control_flow
from qiskit_sfq.transpiler.padding import without_padding
from qiskit_sfq.transpiler.prepare import check_all_angles, with_blocks_translated
from qiskit_sfq.transpiler.walk import CONTROL_FLOW, NON_GATES, QISKIT_1

_GUARDED = "sfq_guarded"


class GuardCircuit(TransformationPass):
    """Refuses or mends what Qiskit's earlier stages got wrong, and what its translator would."""

    def __init__(self, config: PassManagerConfig, level: int | None, dt: float | None) -> None:
        super().__init__()
        self._config, self._level, self._dt = config, level, dt

    def run(self, dag: DAGCircuit) -> DAGCircuit:
        if self.property_set[_GUARDED]:
            return dag  # The optimisation stage translates again.
        submitted = submitted_circuit()
        if submitted is not None and not QISKIT_1 and not composites(submitted):
            check_all_angles(submitted)
            self.property_set[_GUARDED] = True
            return dag
        circuit = mended(dag_to_circuit(dag, copy_operations=False), self.property_set, self.init_stage)
        check_all_angles(circuit if submitted is None else submitted)
        if submitted is not None:
            check_init_stage(submitted, self.init_stage)
            if self._dt:
                check_marks_kept(_in_plain_sight(submitted), circuit, self._dt)
        if QISKIT_1:  # Its translator drops a c_if without a word.
            circuit = plain_control_flow(circuit)
        elif qiskit.__version__.startswith("2.0.") and self._config.basis_gates:
            # On a Target of no fixed width, it leaves users' gates in nested blocks as they are.
            circuit = with_blocks_translated(circuit, frozenset(self._config.basis_gates) - NON_GATES)
        return circuit_to_dag(circuit, copy_operations=False)

    def init_stage(self, circuit: QuantumCircuit) -> QuantumCircuit:
        """The circuit as Qiskit's first stage leaves it."""
        method = self._config.init_method or "default"
        stage = PassManagerStagePluginManager().get_passmanager_stage(
            "init", method, self._config, self._level
        )
        return circuit if stage is None else stage.run(circuit)


class PinDurations(TransformationPass):
    """Marks each delay and box with its length. ``padded`` says that a scheduler will add delays.

    That scheduler displaces our own stage. With ``level``, a circuit that has no delay of its own is marked
    with it, so that ``run`` can still cancel its ZZ, and earlier padding is dropped.
    """

    def __init__(
        self, dt: float, padded: bool, level: int | None = None, target: Target | None = None
    ) -> None:
        super().__init__()
        self._dt, self._padded, self._level, self._target = dt, padded, level, target

    def run(self, dag: DAGCircuit) -> DAGCircuit:
        if not self._padded and (CONTROL_FLOW | {"delay"}).isdisjoint(dag.count_ops(recurse=False)):
            return dag
        pin = pin_for_padding if self._padded else pin_durations
        circuit = dag_to_circuit(dag, copy_operations=False)
        pinned = pin(without_padding(circuit, lambda: self._target) if self._level else circuit, self._dt)
        if self._padded and self._level:
            is_timed = "delay" in pinned.count_ops()
            pinned = take_level(pinned)[0] if is_timed else remember_level(pinned, self._level)
        return dag if pinned is circuit else circuit_to_dag(pinned, copy_operations=False)


def mended(
    circuit: QuantumCircuit, properties: PropertySet, before_routing: Stage = lambda circuit: circuit
) -> QuantumCircuit:
    """The circuit with no clash of names and no jump past the router's swaps; once in each run."""
    if properties[_GUARDED]:
        return circuit
    properties[_GUARDED] = True
    submitted = submitted_circuit()
    check_size(circuit if submitted is None else submitted)
    if submitted is not None:
        check_stores_stay(submitted)
    circuit = _in_plain_sight(circuit)
    if properties["final_layout"] is None:
        return circuit
    check_stores_routed(circuit)
    return undo_swaps_before_jumps(
        circuit, lambda: None if submitted is None else before_routing(without_name_clashes(submitted))
    )


def _in_plain_sight(circuit: QuantumCircuit) -> QuantumCircuit:
    return with_barriers_exposed(without_name_clashes(circuit))
