"""The exact and the fast way to simulate coupled qubits: what each costs, and what it leaves out."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import replace
from functools import cached_property, partial

from qiskit_sfq.coupling.graph import couplings_among, joined_groups
from qiskit_sfq.coupling.noise import slice_ticks
from qiskit_sfq.coupling.pair import cross_kerr, with_idle_levels
from qiskit_sfq.physics.coupled_basis import pair_basis
from qiskit_sfq.program.operations import Program
from qiskit_sfq.simulation import costs
from qiskit_sfq.simulation.coupled.basis import MAX_BLOCK, block_sizes, group_basis
from qiskit_sfq.simulation.coupled.drives import Drive, bursts
from qiskit_sfq.simulation.coupled.evolution import CoupledEvolution, product_seconds, timing
from qiskit_sfq.simulation.coupled.exact import step_ticks
from qiskit_sfq.simulation.coupled.group import TURN_CYCLES
from qiskit_sfq.simulation.coupled.levels import enough_levels
from qiskit_sfq.simulation.coupled.sizes import combined
from qiskit_sfq.simulation.evolution import Method, Size
from qiskit_sfq.simulation.hardware import Hardware
from qiskit_sfq.simulation.settings import Settings

# Unless it is asked for, an exact state has at most this many numbers.
MAX_EXACT_SIZE = 120_000
# A density matrix that takes less than this is not worth replacing by trajectories.
_QUICK_SECONDS = 5.0
_MAX_DENSITY_SIZE = 3**12
_MAX_LEAKY_QUBITS = 12
# Diagonalising a block of H takes this many real matrices of its size.
_BASIS_COPIES = 4
# The exact way keeps all levels of a pair, and of more qubits while the state has at most this many numbers.
_ALL_LEVELS_SIZE = 7**4
# What couplers that take turns get wrong in each gate, as an error.
_STEP_ERROR = 1e-10
# The error that dropping levels may cost each qubit: the first of these with which the Hamiltonian fits.
_LEVEL_TOLERANCES = (2e-6, 2e-5, 2e-4)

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
        if leakage == "lost" and levels not in (None, 2):
            return f"leakage='lost' keeps two levels, which contradicts levels={levels}"
        if levels and levels > (most := max(self.levels.values())):
            return f"levels must be at most the transmons' {most}, got {levels}"
        return None

    def seconds(self, method: Method) -> float:
        return costs.seconds(method, self.program, self.hardware, self.settings)

    @cached_property
    def _kept(self) -> tuple[dict[int, int], float]:
        """The levels that the exact way keeps of each qubit, and the error of leaving out the others."""
        mixed = self.noisy and self.settings.method != "trajectories"
        small = math.prod(self.levels.values()) ** (1 + mixed) <= _ALL_LEVELS_SIZE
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
        asked = 2 if self.settings.leakage == "lost" else self.settings.levels
        if asked and asked < (most := max(self.levels.values())):
            return f"it keeps all {most} levels that matter, and the options ask for {asked}"
        for group in (group for group in self.groups if len(group) > 2):
            # Even two levels of so many qubits are too many, and counting their states would be slow.
            many = 2 ** len(group) > MAX_EXACT_SIZE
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
            longest = (
                max(slice_ticks(j, self._clock) for j in self._strengths.values()) if self._strengths else 0
            )
            notes.append(
                f"Decay and the noise of kicks act on each qubit between slices of at most "
                f"{longest / self._clock * 1e9:.3g} ns, which gets their effect right to a few per cent."
            )
        evolution, levels = partial(CoupledEvolution, kept=kept), max(kept.values())
        size = Size(missed=cut_error + (self.most_joined > 2) * combined([_STEP_ERROR] * len(self._drives)))
        methods = [
            Method(name, levels, self.qubits, evolution, tuple(notes), coupling="exact", size=size)
            for name in self._names(levels, MAX_EXACT_SIZE)
        ]
        return self._best([replace(method, seconds=self._exact_seconds(method)) for method in methods])

    def fast(self) -> Method:
        settings, fewest = self.settings, min(self.levels.values())
        if settings.levels or settings.leakage == "lost":
            options = [min(settings.levels or 2, fewest)]
        elif settings.leakage == "full" or settings.read_levels:
            options = [min(3, fewest)]
        else:
            options = [min(3, fewest), 2] if len(self.qubits) <= _MAX_LEAKY_QUBITS else [2]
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
        methods = [
            Method(name, levels, self.qubits, evolution, tuple(notes), leakage, coupling="fast")
            for name in self._names(levels, _MAX_DENSITY_SIZE)
        ]
        # Each drive brings about two more actions, for the couplers around it.
        each = [2 * len(self._drives) * costs.action_seconds(method, self.program) for method in methods]
        return self._best([replace(method, seconds=seconds) for method, seconds in zip(methods, each)])

    def _names(self, levels: int, largest_density: int) -> list[str]:
        """The kinds of state that would do, the best first."""
        if self.settings.method != "automatic":
            return [self.settings.method]
        if not self.noisy:
            return ["statevector"]
        if len(self.qubits) <= 2:
            return ["density_matrix"]
        small = levels ** (2 * len(self.qubits)) <= largest_density
        return ["density_matrix", "trajectories"] if small else ["trajectories"]

    def _best(self, methods: list[Method]) -> Method:
        if len(methods) == 1:
            return methods[0]
        return min(methods, key=lambda method: max(self.seconds(method), _QUICK_SECONDS))

    def _exact_seconds(self, method: Method) -> float:
        """Nearly all of it is products of a pair's matrix with the state, for as long as there are kicks."""
        total = 0.0
        for group in self.groups:
            if not (couplings := couplings_among(self.chip, group)):
                continue
            drives = [drive for drive in self._drives if drive.qubits[0] in group]
            end = max((drive.stop for drive in drives), default=0)
            busy = sum(burst.stop - burst.start for burst in bursts(drives, 0, end))
            strength = max(map(abs, couplings.values()))
            shape = [self._kept[0][qubit] for qubit in group]
            product = product_seconds(method, shape)
            if len(group) > 2:
                total += 0.0 if self.noisy else 3e-10 * sum(size**3 for size in block_sizes(shape))
                total += busy / step_ticks(strength, self._clock) * len(couplings) * product
                total += self._noise_seconds(method, group, busy) if self.noisy else 0.0
            elif self.noisy:
                total += busy / slice_ticks(strength, self._clock) * 2 * product
        return total

    def _noise_seconds(self, method: Method, group: list[int], busy: int) -> float:
        """Each slice of kicks and each turn of a wait takes a pass for each qubit, and about three more."""
        couplings = couplings_among(self.chip, group)
        bases = [
            pair_basis(self.chip.qubit(a).transmon, self.chip.qubit(b).transmon, j)
            for (a, b), j in couplings.items()
        ]
        zz = max(abs(cross_kerr(basis)[1, 1]) for basis in bases)
        slices = busy / slice_ticks(max(map(abs, couplings.values())), self._clock)
        turns = timing(self.program, self.hardware)[1] * zz / TURN_CYCLES
        return (slices + turns + 3) * (len(group) + 3) * costs.action_seconds(method, self.program)

    @property
    def _clock(self) -> float:
        return self.chip.clock(0).frequency

    @cached_property
    def _strengths(self) -> dict[tuple[int, int], float]:
        return couplings_among(self.chip, self.qubits)

    @property
    def _drives(self) -> list[Drive]:
        return timing(self.program, self.hardware)[0]
