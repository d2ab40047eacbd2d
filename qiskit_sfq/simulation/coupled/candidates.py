"""The exact and the fast way to simulate coupled qubits: what each costs, and what it leaves out."""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import cached_property, partial

from qiskit_sfq.coupling.drive import Drive
from qiskit_sfq.coupling.graph import couplings_among, joined_groups
from qiskit_sfq.coupling.noise import slice_ticks
from qiskit_sfq.coupling.pair import with_idle_levels
from qiskit_sfq.program.operations import Program
from qiskit_sfq.simulation import costs, limits
from qiskit_sfq.simulation.coupled.basis import MAX_BLOCK, block_sizes, group_basis
from qiskit_sfq.simulation.coupled.drives import bursts
from qiskit_sfq.simulation.coupled.evolution import CoupledEvolution, timing
from qiskit_sfq.simulation.coupled.exact import step_ticks
from qiskit_sfq.simulation.coupled.fast import FastGroup
from qiskit_sfq.simulation.coupled.levels import enough_levels
from qiskit_sfq.simulation.coupled.sizes import combined
from qiskit_sfq.simulation.evolution import Method, Size
from qiskit_sfq.simulation.hardware import Hardware
from qiskit_sfq.simulation.settings import Settings

# Diagonalising a block of H takes this many real matrices of its size.
_BASIS_COPIES = 4
# What couplers that take turns get wrong in each gate, as an error.
_STEP_ERROR = 1e-10
# The error that dropping levels may cost each qubit: the first of these with which the Hamiltonian fits.
_LEVEL_TOLERANCES = (2e-6, 2e-5, 2e-4)
# Working out the corrections around one drive takes as long as this many multiplications, in each history.
_CORRECTION_WORK = 1.5e6
# A channel needs its qubit's reduced state too, so it takes as long as this many gates.
_JUMP_STEPS = 8

_FAST_NOTE = (
    "coupling='fast': each gate is computed on its own qubits, and ZZ and kicks that reach a neighbour are "
    "added to first order. That includes the leakage that they cause."
)


class Candidates:
    """The two methods for one circuit, and what they cost. They also hold the ``unused`` qubits."""

    def __init__(
        self, program: Program, hardware: Hardware, settings: Settings, unused: Sequence[int] = ()
    ) -> None:
        self.program, self.hardware, self.settings, self.chip = program, hardware, settings, hardware.actual
        self.qubits, self.unused = tuple(sorted([*program.active, *unused])), unused
        self.groups = joined_groups(self.chip, self.qubits)
        self.most_joined = max(map(len, self.groups), default=0)
        self.levels = {qubit: self.chip.qubit(qubit).transmon.levels for qubit in self.qubits}
        self.levels |= {qubit: with_idle_levels(self.chip.qubit(qubit)).transmon.levels for qubit in unused}
        self.noisy = costs.is_noisy(self.qubits, program, hardware)

    def obstacle_to_both(self) -> str | None:
        """Why the options rule out either method, if they do."""
        name, leakage, levels = self.settings.method, self.settings.leakage, self.settings.levels
        if name in ("aer", "matrix_product_state"):
            return (
                f"method '{name}' cannot hold coupled qubits; use 'statevector', 'density_matrix' or "
                "'trajectories', or report(), which needs no state"
            )
        if name == "statevector" and self.noisy:
            return (
                "method 'statevector' cannot hold this backend's noise; "
                "use 'density_matrix' or 'trajectories'"
            )
        if leakage in ("single", "jumps"):
            return f"leakage='{leakage}' cannot be used on coupled qubits; use 'full' or 'lost'"
        if levels and levels > (most := max(self.levels.values())):
            return f"levels must be at most the transmons' {most}, got {levels}"
        return None

    def work(self, method: Method) -> float:
        return costs.work(method, self.program, self.hardware, self.settings)

    @cached_property
    def _kept(self) -> tuple[dict[int, int], float]:
        """The levels that the exact way keeps of each qubit, and the error of leaving out the others."""
        mixed = self.noisy and self.settings.method != "trajectories"
        small = math.prod(self.levels.values()) ** (1 + mixed) <= limits.MAX_UNCUT_EXACT_SIZE
        if self.settings.levels or len(self.qubits) <= 2 or small:
            return self.levels, 0.0
        for tolerance in _LEVEL_TOLERANCES:
            found = {q: enough_levels(self.chip, q, self._drives, tolerance) for q in self.qubits}
            kept = {qubit: levels for qubit, (levels, _) in found.items()}
            if all(max(block_sizes([kept[q] for q in group])) <= MAX_BLOCK for group in self.groups):
                break
        return kept, sum(error for _, error in found.values())

    @property
    def exact_size(self) -> int:
        """How many amplitudes the exact way's state has."""
        return int(max(self._kept[0].values()) ** len(self.qubits))

    def obstacle_to_exact(self) -> str | None:
        """Why the exact method cannot be used, if it cannot. It takes no memory to speak of."""
        if tunable := [pair for pair in couplings_among(self.chip, self.qubits) if self.chip.tunable(*pair)]:
            return (
                f"qubits {tunable[0][0]} and {tunable[0][1]} have a tunable coupler, which no state holds; "
                "a flux gate is played with its coupler and then applied as a channel on its qubits"
            )
        asked = 2 if self.settings.leakage == "lost" else self.settings.levels
        if asked and asked < (most := max(self.levels.values())):
            return f"it keeps all {most} levels that matter, and the options ask for {asked}"
        for group in (group for group in self.groups if len(group) > 2):
            # Even two levels of so many qubits are too many, and counting their states would be slow.
            many = 2 ** len(group) > limits.MAX_ALL_LEVELS_SIZE
            blocks = [MAX_BLOCK + 1] if many else block_sizes([self._kept[0][qubit] for qubit in group])
            if max(blocks) > MAX_BLOCK:
                return (
                    f"the Hamiltonian of {len(group)} coupled qubits is too large for memory, since more "
                    f"than the limit of {MAX_BLOCK:,} of their states have one number of excitations"
                )
            needed = 8 * (_BASIS_COPIES * max(blocks) ** 2 + sum(size**2 for size in blocks))
            if needed > self.settings.max_bytes:
                return (
                    f"the Hamiltonian of qubits {group} is too large for memory: it needs about "
                    f"{needed / 2**20:,.3g} MiB, and max_memory_mb is {self.settings.max_memory_mb:g}"
                )
            # Second neighbours at one frequency share their excitations. Three levels are enough to see it.
            few = {q: with_idle_levels(self.chip.dressed(q, apart_from=group)).transmon for q in group}
            if mixed := group_basis(few, couplings_among(self.chip, group)).mixed:
                return f"the coupling of qubits {group} {mixed}"
        return None

    def exact(self) -> Method:
        kept, cut_error = self._kept
        notes = ["coupling='exact': coupled qubits are played tick by tick, with all their levels."]
        if kept != self.levels:
            notes = [
                f"coupling='exact': coupled qubits are played tick by tick, with {list(kept.values())} "
                f"levels. The levels above those would change the state by an error of about {cut_error:.0e}."
            ]
        if self.most_joined > 2:
            notes.append(
                "Couplers take turns every few ticks, which moves amplitudes by about 1e-5 for each gate."
            )
        if any(self.hardware.qubit(qubit).is_noisy for qubit in self.qubits):
            strengths = couplings_among(self.chip, self.qubits).values()
            longest = max((slice_ticks(strength, self._clock) for strength in strengths), default=0)
            notes.append(
                f"Decay and the noise of kicks act on each qubit between slices of at most "
                f"{longest / self._clock * 1e9:.3g} ns, which gets their effect right to a few per cent."
            )
        evolution, levels = partial(CoupledEvolution, kept=kept), max(kept.values())
        size = Size(missed=cut_error + (self.most_joined > 2) * combined([_STEP_ERROR] * len(self._drives)))
        method = Method("", levels, self.qubits, evolution, tuple(notes), coupling="exact", size=size)
        return self._with_state(method, limits.MAX_ALL_LEVELS_SIZE, self._exact_work)

    def fast(self) -> Method:
        settings, fewest = self.settings, min(self.levels.values())
        if settings.levels or settings.leakage == "lost":
            options = [min(settings.levels or 2, fewest)]
        elif settings.leakage == "full" or settings.read_levels:
            options = [min(3, fewest)]
        else:
            options = [min(3, fewest), 2] if len(self.qubits) <= limits.MAX_LEAKY_COUPLED_QUBITS else [2]
        methods = [self._fast_with(levels) for levels in options]
        return next((method for method in methods if costs.fits(method, self.program, settings)), methods[-1])

    def _fast_with(self, levels: int) -> Method:
        notes, leakage = [_FAST_NOTE], "full"
        if max(self.levels.values()) > levels:
            leakage = "lost" if levels == 2 else "full"
            notes.append(
                f"Gates are computed with all levels and then cut to {levels}; "
                "lost_weight is what that removed."
            )
        evolution = partial(CoupledEvolution, kept=None)
        method = Method("", levels, self.qubits, evolution, tuple(notes), leakage, coupling="fast")
        return self._with_state(method, limits.MAX_DENSITY_SIZE, self._fast_work)

    def _with_state(
        self, method: Method, largest_density: int, own_work: Callable[[Method], float]
    ) -> Method:
        """The method with its kind of state: for noise, a density matrix if it is small and affordable."""

        def holding(name: str) -> Method:
            return replace(method, name=name, work=own_work(replace(method, name=name)))

        if self.settings.method != "automatic":
            return holding(self.settings.method)
        if not self.noisy:
            return holding("statevector")
        if len(self.qubits) <= 2:
            return holding("density_matrix")
        jumping = holding("trajectories")
        if method.levels ** (2 * len(self.qubits)) > largest_density:
            return jumping
        mixed = holding("density_matrix")
        return mixed if self.work(mixed) <= max(self.work(jumping), limits.AFFORDABLE_WORK) else jumping

    def _fast_work(self, method: Method) -> float:
        """Each drive brings about three more actions, for the couplers around it, and waits bring theirs."""
        actions = 3 * len(self._drives) + self._waiting_actions
        return actions * costs.step_work(method, self.program) + _CORRECTION_WORK * len(self._drives)

    @cached_property
    def _waiting_actions(self) -> int:
        """Each turn of a wait acts on every coupler and qubit, and looks at the state for a jump."""
        end, total = self.chip.clock(0).ticks(timing(self.program, self.hardware).duration), 0
        for qubits in self.groups if self.noisy else ():
            group = FastGroup(self.chip, {qubit: site for site, qubit in enumerate(qubits)}, 2)
            busy = list(bursts((drive for drive in self._drives if drive.qubits[0] in qubits), 0, end))
            waits = zip([0, *(burst.stop for burst in busy)], [*(burst.start for burst in busy), end])
            turns = sum(group.turns(stop - start, qubits)[1] for start, stop in waits)
            total += turns * (len(group.couplings) + _JUMP_STEPS * len(qubits))
        return total

    def _exact_work(self, method: Method) -> float:
        """Products of a pair's matrix with the state while there are kicks, and noise between slices."""
        total = 0.0
        for group in self.groups:
            if not (couplings := couplings_among(self.chip, group)):
                continue
            drives = [drive for drive in self._drives if drive.qubits[0] in group]
            end = max((drive.stop for drive in drives), default=0)
            busy = sum(burst.stop - burst.start for burst in bursts(drives, 0, end))
            strength = max(map(abs, couplings.values()))
            shape = [self._kept[0][qubit] for qubit in group]
            if len(group) > 2:
                steps = busy / step_ticks(strength, self._clock) * len(couplings)
                total += steps * costs.product_work(method, shape)
                total += sum(size**3 for size in block_sizes(shape))
            if self.noisy:
                slices = end / slice_ticks(strength, self._clock)
                total += slices * len(group) * costs.step_work(method, self.program)
        return total

    @property
    def _clock(self) -> float:
        return self.chip.clock(0).frequency

    @property
    def _drives(self) -> list[Drive]:
        return timing(self.program, self.hardware)[0]
