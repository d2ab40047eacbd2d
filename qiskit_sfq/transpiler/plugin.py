"""The transpiler pass, and the stage plugins that put it into ``transpile``."""

from __future__ import annotations

from qiskit.circuit import QuantumCircuit
from qiskit.converters import circuit_to_dag, dag_to_circuit
from qiskit.dagcircuit import DAGCircuit
from qiskit.providers import BackendV2
from qiskit.transpiler import (
    PassManager,
    PassManagerConfig,
    PropertySet,
    Target,
    TransformationPass,
    TranspilerError,
)
from qiskit.transpiler.preset_passmanagers.plugin import PassManagerStagePlugin, PassManagerStagePluginManager

from qiskit_sfq import _checks
from qiskit_sfq.transpiler.callers import submitted_circuit
from qiskit_sfq.transpiler.controls import controls_of
from qiskit_sfq.transpiler.definitions import composites, with_barriers_exposed
from qiskit_sfq.transpiler.durations import (
    check_marks_kept,
    durations_in_seconds,
    pin_durations,
    pin_for_padding,
)
from qiskit_sfq.transpiler.levels import remember_level, take_level
from qiskit_sfq.transpiler.limits import check_size
from qiskit_sfq.transpiler.loops import plain_control_flow
from qiskit_sfq.transpiler.lowering import GATES, lower
from qiskit_sfq.transpiler.names import check_init_stage, without_name_clashes
from qiskit_sfq.transpiler.prepare import check_all_angles, prepare
from qiskit_sfq.transpiler.routing import undo_swaps_before_jumps
from qiskit_sfq.transpiler.walk import CONTROL_FLOW, QISKIT_1

_GUARDED = "sfq_guarded"
_PADDING_METHODS = ("alap", "asap")


class LowerToSFQ(TransformationPass):
    """Rewrite every gate as ``sfq`` schedules, ``cz`` and clock-step ``rz``.

    A circuit with unbound parameters keeps its rotations; the backend lowers it once it is bound,
    at the level given here.

    Args:
        target: An :class:`SFQBackend` or its Target.
        optimization_level: 0 plays each RX and RY as one schedule. 1 and 2 merge each run of
            single-qubit gates into at most two. 3 chooses the two so that their errors cancel.
    """

    def __init__(self, target: BackendV2 | Target, *, optimization_level: int = 2) -> None:
        super().__init__()
        target = getattr(target, "target", target)
        self._controls, self._dt, self._width = controls_of(target), target.dt, target.num_qubits
        self._level = _checks.integer("optimization_level", optimization_level, 0, 3)

    def run(self, dag: DAGCircuit) -> DAGCircuit:
        if self._width and dag.num_qubits() > self._width:
            raise TranspilerError(
                f"the circuit has {dag.num_qubits()} qubits and the backend has {self._width}"
            )
        circuit = dag_to_circuit(dag, copy_operations=False)
        if not self.property_set[_GUARDED]:
            circuit = _mended(circuit, submitted_circuit(), self.property_set)
        circuit, _ = take_level(prepare(circuit, GATES))
        circuit = durations_in_seconds(circuit, self._dt)
        if circuit.parameters:
            circuit = remember_level(circuit, self._level)
        else:
            circuit = lower(circuit, self._controls, self._level, retarget=True)
        return circuit_to_dag(pin_durations(circuit, self._controls.dt), copy_operations=False)


class SFQStagePlugin(PassManagerStagePlugin):
    """The scheduling stage, which is the one that follows optimisation at every level."""

    def pass_manager(
        self, pass_manager_config: PassManagerConfig, optimization_level: int | None = None
    ) -> PassManager:
        level = 2 if optimization_level is None else optimization_level
        return PassManager([LowerToSFQ(pass_manager_config.target, optimization_level=level)])


class SFQTranslationPlugin(PassManagerStagePlugin):
    """Qiskit's own translation, after our guard. No earlier stage can be supplied by a backend."""

    def pass_manager(
        self, pass_manager_config: PassManagerConfig, optimization_level: int | None = None
    ) -> PassManager:
        from qiskit.transpiler.preset_passmanagers.builtin_plugins import BasisTranslatorPassManager

        method = pass_manager_config.scheduling_method
        if method in _PADDING_METHODS and pass_manager_config.coupling_map is None:
            raise TranspilerError(
                f"scheduling_method={method!r} needs a duration for each gate on each qubit, and a Target "
                "can hold those only if the backend has a coupling_map. Give it one, or leave "
                "scheduling_method out: the backend times every gate itself, as soon as possible."
            )
        translation = BasisTranslatorPassManager().pass_manager(pass_manager_config, optimization_level)
        return PassManager(GuardCircuit(pass_manager_config, optimization_level)) + translation


class GuardCircuit(TransformationPass):
    """Refuses or mends what Qiskit's earlier stages got wrong, and what its later ones would."""

    def __init__(self, config: PassManagerConfig, level: int | None) -> None:
        super().__init__()
        self._config, self._level = config, level

    def run(self, dag: DAGCircuit) -> DAGCircuit:
        if self.property_set[_GUARDED]:
            return dag  # The optimisation stage translates again.
        submitted = submitted_circuit()
        if submitted is not None and not self._needs_rewriting(submitted, dag):
            check_all_angles(submitted)
            self.property_set[_GUARDED] = True
            return dag
        circuit = _mended(dag_to_circuit(dag, copy_operations=False), submitted, self.property_set)
        check_all_angles(circuit if submitted is None else submitted)
        if submitted is not None:
            check_init_stage(submitted, self._init_stage)
        if QISKIT_1:  # Its translator drops a c_if without a word.
            circuit = plain_control_flow(circuit)
        return circuit_to_dag(self._pinned(circuit, submitted), copy_operations=False)

    def _pinned(self, circuit: QuantumCircuit, submitted: QuantumCircuit | None) -> QuantumCircuit:
        config = self._config
        # Qiskit 1 drops the Target when it is given dt=.
        if not (dt := (config.instruction_durations if config.target is None else config.target).dt):
            return circuit
        if submitted is not None and composites(submitted):
            check_marks_kept(with_barriers_exposed(without_name_clashes(submitted)), circuit, dt)
        if config.scheduling_method in _PADDING_METHODS:
            return pin_for_padding(circuit, dt)
        return pin_durations(circuit, dt, all_in_dt=config.scheduling_method != "sfq")

    def _needs_rewriting(self, submitted: QuantumCircuit, dag: DAGCircuit) -> bool:
        if QISKIT_1 or self._config.scheduling_method in _PADDING_METHODS:
            return True
        return not (CONTROL_FLOW | {"delay"}).isdisjoint(dag.count_ops(recurse=False)) or bool(
            composites(submitted)
        )

    def _init_stage(self) -> PassManager | None:
        return PassManagerStagePluginManager().get_passmanager_stage(
            "init", self._config.init_method or "default", self._config, self._level
        )


def _mended(
    circuit: QuantumCircuit, submitted: QuantumCircuit | None, properties: PropertySet
) -> QuantumCircuit:
    """The circuit with no clash of names and no jump past the router's swaps. It is done once in a run."""
    properties[_GUARDED] = True
    check_size(circuit if submitted is None else submitted)
    circuit = with_barriers_exposed(without_name_clashes(circuit))
    if properties["final_layout"] is None:
        return circuit
    return undo_swaps_before_jumps(circuit, None if submitted is None else without_name_clashes(submitted))
