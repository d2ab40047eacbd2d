"""Simulating one circuit: making the state, running the interpreter, and trying again if much was missed."""

from __future__ import annotations

import warnings
from collections import deque
from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from qiskit_sfq._support.progress import Progress
from qiskit_sfq._support.threads import one_thread
from qiskit_sfq.program.operations import Play, Program
from qiskit_sfq.program.passes import timed
from qiskit_sfq.program.timeline import Timeline
from qiskit_sfq.simulation import costs, limits
from qiskit_sfq.simulation.aer import AerInterpreter, HeldState
from qiskit_sfq.simulation.branch import Sampler
from qiskit_sfq.simulation.choice import described
from qiskit_sfq.simulation.evolution import Method, Size
from qiskit_sfq.simulation.hardware import Hardware
from qiskit_sfq.simulation.ideal import MAX_HISTORIES, PAIRED, Fidelity
from qiskit_sfq.simulation.left_out import is_worth_redoing, state_left_out
from qiskit_sfq.simulation.numeric import NumericInterpreter
from qiskit_sfq.simulation.outcome import Outcome, Tally
from qiskit_sfq.simulation.settings import Settings
from qiskit_sfq.simulation.states.base import State
from qiskit_sfq.simulation.states.dense import MixedState, PureState
from qiskit_sfq.simulation.states.mps import MatrixProductState, chain_order
from qiskit_sfq.simulation.states.single_leak import SingleLeakState
from qiskit_sfq.simulation.uncoupled import SeparateQubits

# One leaked qubit is enough while it drops at most this share of all that leaks.
_MOST_DROPPED = 0.01
# Counts may leave out the shots that leaked while those are at most this share.
_MOST_LOST = 0.05
# For a fidelity, this many histories may be followed that are too rare for any shot to take.
_MOST_SPARE = 512
# How many calls lie between the user's own and the job's.
_USERS_FRAME = 5


@dataclass(frozen=True)
class Simulation:
    """One circuit, and how to simulate it."""

    program: Program
    hardware: Hardware
    method: Method
    settings: Settings
    counted: Program | None = None
    """The program that gives the counts, if later kicks make it differ from the one that gives the state."""

    @property
    def work(self) -> float:
        """About how many multiplications it takes."""
        programs = [self.program, self.counted] if self.counted else [self.program]
        return sum(costs.work(self.method, program, self.hardware, self.settings) for program in programs)

    def foreseen(self) -> Outcome:
        """What the run will leave out, as far as that can be told with no state."""
        program, hardware, method = self.program, self.hardware, self.method
        if method.fallback or not hardware.is_coupled:
            return Outcome(method)
        if method.coupling == "fast":
            evolution, timeline = method.evolution(program, hardware, method), Timeline(hardware.designed)
            for placed in timed(program.body, timeline):
                if isinstance(placed.operation, Play) and placed.is_on_longest:
                    evolution.note(placed.operation, placed.slots)
            # Making each action notes its size.
            with one_thread:
                deque(evolution.finish(timeline), maxlen=0)
            method = _with_size(method, evolution.size())
        return state_left_out(Outcome(method), program, hardware, self.settings)

    def run(self, rng: np.random.Generator, progress: Progress) -> Outcome:
        """Run all the shots. ``progress`` advances in the unit of :attr:`work`."""
        if self.method.name == "aer":
            return state_left_out(self._on_aer(rng, progress), self.program, self.hardware, self.settings)
        # A stream of its own keeps the counts the same with and without a fidelity.
        for_counts = np.random.Generator(rng.bit_generator.jumped(2))  # type: ignore[attr-defined]
        with one_thread:
            outcome = self._here(rng, progress)
            if (better := self._better_method(outcome)) is None:
                if self.counted:
                    settings = replace(self.settings, fidelity=False, save_state=False)
                    counting = Simulation(self.counted, self.hardware, self.method, settings)
                    outcome.readings = counting._here(for_counts, progress).readings
                if self.method.leakage == "jumps" and self.settings.fidelity:
                    outcome.fidelity = self._fidelity_without_jumps(rng, progress)
                return state_left_out(outcome, self.program, self.hardware, self.settings)
        again = replace(self, method=better)
        warn_if_long(work := again.work, again)
        progress.total += work
        return again.run(rng, progress)

    def _fidelity_without_jumps(self, rng: np.random.Generator, progress: Progress) -> float | None:
        """Weight that has leaked is an error, so it must not count for having jumped back to level 1."""
        lost = replace(self, method=replace(self.method, leakage="lost"))
        progress.total += lost.work
        return lost._here(rng, progress).fidelity

    def _on_aer(self, rng: np.random.Generator, progress: Progress) -> Outcome:
        program, method, sampler = self.program, self.method, Sampler(self.settings.shots, rng)
        interpreter = AerInterpreter(program, self.hardware, sampler, progress.advance, method.aer_options)
        interpreter.run(HeldState(), method.evolution(program, self.hardware, method))
        return Outcome(method, interpreter.readings)

    def _here(self, rng: np.random.Generator, progress: Progress) -> Outcome:
        program, hardware, method, settings = self.program, self.hardware, self.method, self.settings
        fidelity = self._fidelity(rng, progress.advance) if settings.fidelity else None
        paired = fidelity is not None and fidelity.histories is None
        sampler = Sampler(settings.shots, rng, self._spare_histories(fidelity))
        tally = Tally(program, hardware, method, settings, fidelity, rng)
        state, each_action = self._new_state(), costs.step_work(method, program)
        state.worked = lambda actions: progress.advance(actions * each_action)
        interpreter = NumericInterpreter(
            program, hardware, sampler, progress.advance, tally.add, part_at_resets=paired
        )
        interpreter.run(state, evolution := method.evolution(program, hardware, method))
        method = _with_size(method, evolution.size())
        if sampler.sampled:
            method = method.noting("Populations and fidelity are averages over the sampled shots.")
        return tally.outcome(method.noting(PAIRED) if paired else method)

    def _new_state(self) -> State:
        method, sites = self.method, len(self.method.qubits)
        if method.name == "matrix_product_state" and sites:
            order = chain_order(sites, costs.site_pairs(method, self.program))
            # Copies share the tensors that they have not changed.
            return MatrixProductState(order, method.levels, self.settings.max_bytes // 4)
        if method.name == "density_matrix":
            return MixedState(sites, method.levels)
        return (SingleLeakState if method.leakage == "single" else PureState)(sites, method.levels)

    def _fidelity(self, rng: np.random.Generator, advance: Callable[[float], None]) -> Fidelity:
        settings = self.settings
        free = settings.max_bytes - costs.needed_bytes(self.method, self.program, settings)
        most = min(MAX_HISTORIES, 1 + free // (2 * 16 * 2 ** len(self.method.qubits)))
        if self.method.name == "trajectories":
            # Chance in the shares of many histories would look like an error.
            most = min(most, 1 + settings.shots // 64)
        # A stream of its own keeps the counts the same with and without a fidelity.
        own = np.random.Generator(rng.bit_generator.jumped())  # type: ignore[attr-defined]
        return Fidelity(self.program, self.hardware, self.method, most, own, advance)

    def _spare_histories(self, fidelity: Fidelity | None) -> int:
        if fidelity is None or fidelity.histories is None or self.method.name == "trajectories":
            return 0
        affordable = int(limits.AFFORDABLE_WORK / max(costs.history_work(self.method, self.program), 1))
        return fidelity.histories + min(affordable, _MOST_SPARE)

    def _better_method(self, outcome: Outcome) -> Method | None:
        """A method for a circuit of which the one that was chosen automatically has missed too much."""
        method, settings, lost = self.method, self.settings, outcome.lost_weight
        if method.fallback and is_worth_redoing(outcome.method, method.fallback, self.program, self.hardware):
            return method.fallback.noting("This method was taken because the fast way missed too much.")
        if settings.leakage != "automatic" or settings.levels or method.evolution is not SeparateQubits:
            return None
        if method.leakage == "lost" and lost > _MOST_LOST:
            name = "trajectories" if method.name == "statevector" else method.name
            better = described(name, "jumps", 2, method.qubits, self.hardware)
            better = better.noting(*method.approximations[1:])
            allowed = settings.method in ("automatic", name) and not settings.save_state
        elif method.leakage == "single" and lost > max(_MOST_DROPPED * outcome.leaked_population, 1e-9):
            assert outcome.populations is not None
            # The fewest levels that would lose less than half as much.
            from_level = outcome.populations.sum(axis=0)[::-1].cumsum()[::-1]
            levels = max(int(np.sum(from_level > lost / 2)), 3)
            better, allowed = described(method.name, "full", levels, method.qubits, self.hardware), True
        else:
            return None
        loss = f"leakage='{method.leakage}' left out {lost:.2g} of the state"
        if allowed and costs.fits(better, self.program, settings):
            return better.noting(f"This method was taken because {loss}.")
        message = f"{loss}, and nothing better fits these options"
        outcome.method = outcome.method.noting(f"Leakage is large: {message}.")
        warnings.warn(message, RuntimeWarning, stacklevel=_USERS_FRAME + 2)
        return None


def _with_size(method: Method, size: Size) -> Method:
    """The method with what its evolution's steps held and missed."""
    if not size.missed:
        return method
    method = replace(method, size=Size(method.size.held + size.held, method.size.missed + size.missed))
    return method.omitting(f"First order in the coupling misses an error of about {size.missed:.1e}.")


def warn_if_long(work: float, longest: Simulation) -> None:
    """Say at once that a run will take very long, and what would shorten its ``longest`` circuit."""
    if work > limits.LONG_WORK:
        one_shot = replace(longest, settings=replace(longest.settings, shots=1))
        is_exact = longest.method.coupling == "exact"
        ways = ["fewer shots"] * (one_shot.work < longest.work / 2) + ["fewer qubits"]
        ways += ["coupling='fast'"] if is_exact else ["fewer levels"] * (longest.method.levels > 2)
        hours = 0.5 * work / limits.LONG_WORK
        length = f"{hours / 24:,.0f} days" if hours > 48 else f"{hours:.2g} hours"
        warnings.warn(
            f"this simulation needs about {work:.0e} multiplications, so it may take about {length} on one "
            f"core. It is quicker with {' or '.join(ways)}, and report() needs no simulation. "
            "Ctrl-C stops it.",
            RuntimeWarning,
            stacklevel=_USERS_FRAME,
        )
