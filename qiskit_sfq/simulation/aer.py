"""Qiskit Aer as a holder of state.

Aer is given only straight runs of unitaries, channels, resets and measurements on two-level qubits. They
are gathered until a classical value is needed, and then run from the state that Aer last handed back.
That needs Aer's statevector, density matrix or matrix product state, and is mostly slower than our methods.
"""

from __future__ import annotations

import hashlib
from collections import Counter
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field, replace
from types import ModuleType
from typing import Any

import numpy as np
from qiskit.circuit import Instruction, QuantumCircuit
from qiskit.circuit import Measure as QiskitMeasure
from qiskit.circuit import Reset as QiskitReset
from qiskit.circuit.library import CZGate, UnitaryGate

from qiskit_sfq._support.extras import require
from qiskit_sfq.program.operations import Measure, Program
from qiskit_sfq.simulation.actions import Action, Channel, Choice, Diagonal, Matrix, cz_factors
from qiskit_sfq.simulation.branch import Branch, Sampler
from qiskit_sfq.simulation.costs import STEP_WORK, aer_step_work
from qiskit_sfq.simulation.hardware import Hardware
from qiskit_sfq.simulation.interpreter import Interpreter
from qiskit_sfq.simulation.limits import QUICK_WORK
from qiskit_sfq.simulation.readout import Reading, final_measurements, read_out
from qiskit_sfq.simulation.states.base import Samples

MAX_INSTRUCTIONS = 1_000_000
_STATES_AT_ONCE = 1024
_SETTERS = {
    "statevector": "SetStatevector",
    "density_matrix": "SetDensityMatrix",
    "matrix_product_state": "SetMatrixProductState",
}


def require_aer() -> ModuleType:
    return require("qiskit_aer", "aer", "Method 'aer'")


@dataclass
class HeldState:
    """What Aer must do to reach the present state. The first instruction may set an earlier one."""

    instructions: list[tuple[Instruction, tuple[int, ...]]] = field(default_factory=list)
    unread: list[Measure] = field(default_factory=list)
    """The measurements among them."""
    hidden_chances: int = 0
    """How many of them are channels or resets, whose outcomes Aer does not tell."""

    def copy(self) -> HeldState:
        return replace(self, instructions=list(self.instructions), unread=list(self.unread))

    def append(self, instruction: Instruction, sites: tuple[int, ...]) -> None:
        if len(self.instructions) >= MAX_INSTRUCTIONS:
            raise ValueError(f"method 'aer' takes at most {MAX_INSTRUCTIONS:,} gates between two decisions")
        self.instructions.append((instruction, sites))
        self.hidden_chances += instruction.name in ("kraus", "reset")


class AerInterpreter(Interpreter[HeldState]):
    """Gives ``readings`` alone."""

    def __init__(
        self,
        program: Program,
        hardware: Hardware,
        sampler: Sampler,
        advance: Callable[[float], None],
        options: dict[str, Any],
    ) -> None:
        super().__init__(program, hardware, sampler, advance)
        self.readings: Counter[Reading] = Counter()
        self._options, self._scouted = options, False
        self._simulator = require_aer().AerSimulator(**options)

    def act(self, branch: Branch[HeldState], action: Action) -> None:
        if isinstance(action, Choice):
            self.take_one(branch, action)
        elif isinstance(action, Channel):
            # Aer ignores an array's strides.
            kraus = list(np.ascontiguousarray(action.kraus))
            branch.state.append(Instruction("kraus", 1, 0, kraus), action.sites)
        elif isinstance(action, Matrix):
            branch.state.append(
                UnitaryGate(np.ascontiguousarray(action.matrix), check_input=False), action.sites
            )
        else:
            assert isinstance(action, Diagonal) and action.factors is cz_factors(2)
            branch.state.append(CZGate(), action.sites)

    def reset(self, branch: Branch[HeldState], qubit: int) -> None:
        branch.state.append(QiskitReset(), (self.site[qubit],))

    def measure(self, branch: Branch[HeldState], measure: Measure) -> None:
        branch.state.append(QiskitMeasure(), (self.site[measure.qubit],))
        branch.state.unread.append(measure)

    def catch_up(self, branch: Branch[HeldState]) -> None:
        if not (held := branch.state).unread:
            return
        remaining = branch.shots
        for outcome, shots, state in self._histories(held, branch.shots):
            remaining -= shots
            taker = branch.fork(state) if remaining else branch
            taker.shots, taker.state = shots, state
            taker.todo += reversed([(self.record, m, outcome >> k & 1) for k, m in enumerate(held.unread)])
            if remaining:
                taker.follow()

    def _histories(self, held: HeldState, shots: int) -> Iterator[tuple[int, int, HeldState]]:
        """Each distinct end of the shots: its outcomes as an integer, its shots and its state."""
        circuit = self._circuit(held)
        circuit.save_state(pershot=True)
        most = self._states_that_fit()
        size = min(self._batch_size(held, sampled=False), most)
        counts: Counter[tuple[str, bytes]] = Counter()
        states: dict[tuple[str, bytes], Any] = {}
        while shots:
            # One shot goes ahead of the rest, so that an endless loop is found at the cost of one.
            scouting, self._scouted = not self._scouted, True
            shots -= (batch := 1 if scouting else min(size, shots))
            data = self._run(circuit, held, batch, memory=True)
            if (kind := next((kind for kind in _SETTERS if kind in data), None)) is None:
                raise ValueError(f"control flow needs one of Aer's methods {', '.join(_SETTERS)}")
            for outcome, state in zip(data["memory"], data[kind]):
                key = outcome, _fingerprint(state) if held.hidden_chances else b""
                counts[key] += 1
                states.setdefault(key, state)
            if scouting or not shots or len(states) >= most:
                # The largest share goes last, so that forks nest only log₂ deep.
                for key, _ in counts.most_common()[1 if shots and not scouting else 0 :][::-1]:
                    start = getattr(require_aer().library, _SETTERS[kind])(states.pop(key))
                    yield int(key[0], 16), counts.pop(key), HeldState([(start, tuple(range(len(self.site))))])

    def collect(self, branch: Branch[HeldState]) -> None:
        held, sampled = branch.state, not (branch.state.unread or branch.state.hidden_chances)
        for measure in final_measurements(self.program):
            self.measure(branch, measure)
        counts = Counter({} if held.unread else {"0x0": branch.shots})
        if held.unread:
            circuit, size = self._circuit(held), self._batch_size(held, sampled)
            for done in range(0, branch.shots, size):
                counts.update(
                    self._run(circuit, held, min(size, branch.shots - done), sampled=sampled)["counts"]
                )
        outcomes = [int(key, 16) for key in counts]
        levels = np.array([[value >> k & 1 for k in range(len(held.unread))] for value in outcomes], np.uint8)
        found = Samples(levels, np.array(list(counts.values())))
        self.readings.update(
            read_out(found, held.unread, branch.memory.bits, {}, self.hardware, self.sampler.rng)
        )

    def _circuit(self, held: HeldState) -> QuantumCircuit:
        circuit = QuantumCircuit(len(self.site), len(held.unread))
        clbits = iter(range(len(held.unread)))
        for instruction, sites in held.instructions:
            circuit.append(instruction, sites, [next(clbits)] if instruction.num_clbits else [], copy=False)
        return circuit

    def _shot_work(self, held: HeldState, sampled: bool) -> float:
        """A shot takes every instruction, unless all the shots are ``sampled`` from one state."""
        step = aer_step_work(self._options["method"], len(self.site))
        return STEP_WORK if sampled else step * len(held.instructions)

    def _batch_size(self, held: HeldState, sampled: bool) -> int:
        """Aer is deaf to Ctrl-C while it runs, so it gets only a little work at a time."""
        work = max(QUICK_WORK, self._shot_work(held, sampled=False))
        return int(work / self._shot_work(held, sampled))

    def _states_that_fit(self) -> int:
        if self._options["method"] == "matrix_product_state":
            return _STATES_AT_ONCE // 4
        numbers = 2 ** (len(self.site) * (1 if self._options["method"] == "statevector" else 2))
        return max(min(_STATES_AT_ONCE, self._options["max_memory_mb"] * 2**10 // numbers), 1)

    def _run(
        self,
        circuit: QuantumCircuit,
        held: HeldState,
        shots: int,
        memory: bool = False,
        sampled: bool = False,
    ) -> dict[str, Any]:
        seed = int(self.sampler.rng.integers(2**62))
        result = self._simulator.run(circuit, shots=shots, memory=memory, seed_simulator=seed).result()
        if not result.success:
            raise ValueError(f"Qiskit Aer could not run the circuit: {result.status}")
        self.advance(shots * self._shot_work(held, sampled))
        return dict(result.data(0))


def _fingerprint(state: Any) -> bytes:
    """A digest of an array, or of the nested lists of arrays that make a matrix product state."""
    if isinstance(state, (list, tuple)):
        return hashlib.sha256(b"".join(map(_fingerprint, state))).digest()
    return hashlib.sha256(np.asarray(state).tobytes()).digest()
