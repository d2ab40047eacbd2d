"""Choosing between the exact and the fast way to simulate coupled qubits, and saying what each leaves out."""

from __future__ import annotations

import math
from dataclasses import replace
from functools import cached_property, partial

from qiskit_sfq.physics.coupled import MAX_STATES
from qiskit_sfq.physics.coupled_basis import dressed_basis, mixed_states
from qiskit_sfq.simulation import costs
from qiskit_sfq.simulation.coupled.drives import Drive, bursts
from qiskit_sfq.simulation.coupled.evolution import CoupledEvolution, played_drives, product_seconds
from qiskit_sfq.simulation.coupled.exact import step_ticks
from qiskit_sfq.simulation.coupled.group import couplings_among, joined_groups
from qiskit_sfq.simulation.coupled.noise import slice_ticks
from qiskit_sfq.simulation.coupled.pair import with_idle_levels
from qiskit_sfq.simulation.evolution import Method
from qiskit_sfq.simulation.hardware import Hardware
from qiskit_sfq.simulation.settings import Settings
from qiskit_sfq.transpiler.program import PairPlay, Program
from qiskit_sfq.transpiler.timeline import Timeline
from qiskit_sfq.transpiler.timing import timed

# The automatic choice is exact if no more qubits than this are joined, and it takes no longer than this.
_MAX_JOINED = 4
_AFFORDABLE_SECONDS = 30.0
# Nor may its state have more numbers than this.
_MAX_EXACT_SIZE = 120_000
# A density matrix that takes less than this is not worth replacing by trajectories.
_QUICK_SECONDS = 5.0
_MAX_DENSITY_SIZE = 3**12
_MAX_LEAKY_QUBITS = 12
# Diagonalising H takes this many real matrices of its size.
_BASIS_COPIES = 4

_FAST_NOTE = (
    "coupling='fast': each gate is computed on its own qubits, and ZZ and kicks that reach a neighbour are "
    "added to first order. It leaves out leakage that a neighbour causes, and all effects between second "
    "neighbours."
)


def needs_coupling(program: Program, hardware: Hardware) -> bool:
    """Whether any active qubits are coupled, or play a gate that was made for coupled ones."""
    return bool(couplings_among(hardware.actual, set(program.active))) or any(
        isinstance(operation, PairPlay) for operation in program.body.walk()
    )


def coupled_method(program: Program, hardware: Hardware, settings: Settings) -> Method:
    """The method for a circuit whose active qubits are coupled."""
    choice = _Choice(program, hardware, settings)
    if settings.coupling == "fast":
        return choice.fast()
    obstacle = choice.obstacle_to_exact()
    if settings.coupling == "exact":
        if obstacle:
            raise ValueError(f"coupling='exact' cannot be used: {obstacle}. Use coupling='fast'")
        return choice.exact()
    if choice.most_joined > _MAX_JOINED:
        return choice.fast()
    if obstacle:
        return choice.fast().noting(f"The exact method cannot be used: {obstacle}.")
    exact = choice.exact()
    small = exact.levels ** len(exact.qubits) <= _MAX_EXACT_SIZE and costs.fits(exact, program, settings)
    if small and (len(exact.qubits) == 2 or choice.seconds(exact) <= _AFFORDABLE_SECONDS):
        return exact
    return choice.fast().noting("The exact method would be slow or large; coupling='exact' asks for it.")


class _Choice:
    """The two methods for one circuit, and what they cost."""

    def __init__(self, program: Program, hardware: Hardware, settings: Settings) -> None:
        self.program, self.hardware, self.settings, self.chip = program, hardware, settings, hardware.actual
        self.qubits = tuple(program.active)
        self.groups = joined_groups(self.chip, self.qubits)
        self.most_joined = max(map(len, self.groups), default=0)
        self.levels = {qubit: self.chip.qubit(qubit).transmon.levels for qubit in self.qubits}
        self.noisy = costs.is_noisy(self.qubits, program, hardware)
        self._check_options()

    def _check_options(self) -> None:
        name, leakage, levels = self.settings.method, self.settings.leakage, self.settings.levels
        if name in ("aer", "matrix_product_state"):
            raise ValueError(
                f"method '{name}' cannot hold coupled qubits; use 'statevector', 'density_matrix' or "
                "'trajectories', or report(), which needs no state"
            )
        if name == "statevector" and self.noisy:
            raise ValueError(
                "method 'statevector' cannot hold this backend's noise; "
                "use 'density_matrix' or 'trajectories'"
            )
        if leakage in ("single", "jumps"):
            raise ValueError(f"leakage='{leakage}' cannot be used on coupled qubits; use 'full' or 'lost'")
        if leakage == "lost" and levels not in (None, 2):
            raise ValueError(f"leakage='lost' keeps two levels, which contradicts levels={levels}")
        if levels and levels > (most := max(self.levels.values())):
            raise ValueError(f"levels must be at most the transmons' {most}, got {levels}")

    def seconds(self, method: Method) -> float:
        return costs.seconds(method, self.program, self.hardware, self.settings)

    def obstacle_to_exact(self) -> str | None:
        """Why the exact method cannot be used, if it cannot. It takes no memory to speak of."""
        asked = 2 if self.settings.leakage == "lost" else self.settings.levels
        if asked and asked < (most := max(self.levels.values())):
            return f"it keeps all {most} levels, and the options ask for {asked}"
        for group in self.groups:
            states = math.prod(self.levels[qubit] for qubit in group)
            if states > MAX_STATES:
                return (
                    f"the Hamiltonian of {len(group)} coupled qubits is too large for memory, since their "
                    f"levels multiply to more than the limit of {MAX_STATES:,} states"
                )
            if (needed := _BASIS_COPIES * 8 * states**2) > self.settings.max_bytes:
                return (
                    f"the Hamiltonian of qubits {group} is too large for memory: it needs about "
                    f"{needed / 2**20:,.3g} MB, and max_memory_mb is {self.settings.max_memory_mb:g}"
                )
            if len(group) > 2 and (mixed := self._mixed_states(group)):
                return f"the coupling of qubits {group} {mixed}"
        return None

    def _mixed_states(self, group: list[int]) -> str | None:
        """Second neighbours at one frequency share their excitations. Three levels are enough to see it."""
        transmons = [with_idle_levels(self.chip.dressed(q, apart_from=group)).transmon for q in group]
        couplings = {
            (group.index(a), group.index(b)): j for (a, b), j in couplings_among(self.chip, group).items()
        }
        return mixed_states(dressed_basis(transmons, couplings), transmons)

    def exact(self) -> Method:
        notes = ["coupling='exact': coupled qubits are played tick by tick, with all their levels."]
        if self.most_joined > 2:
            notes.append(
                "Couplers take turns every few ticks, which moves amplitudes by about 1e-5 for each gate."
            )
        if any(self.hardware.qubit(qubit).is_noisy for qubit in self.qubits):
            longest = (
                max(slice_ticks(j, self._clock) for j in self._strengths.values()) if self._strengths else 0
            )
            notes.append(
                f"Decay and jitter act on each qubit between slices of at most "
                f"{longest / self._clock * 1e9:.3g} ns, which gets their effect right to a few per cent."
            )
        evolution = partial(CoupledEvolution, exact=True)
        methods = [
            Method(name, max(self.levels.values()), self.qubits, evolution, tuple(notes), coupling="exact")
            for name in self._names(max(self.levels.values()), _MAX_EXACT_SIZE)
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
        evolution = partial(CoupledEvolution, exact=False)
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
        product = product_seconds(method)
        total = 0.0
        for group in self.groups:
            if not (couplings := couplings_among(self.chip, group)):
                continue
            drives = [drive for drive in self._drives if drive.qubits[0] in group]
            end = max((drive.stop for drive in drives), default=0)
            busy = sum(burst.stop - burst.start for burst in bursts(drives, 0, end))
            strength = max(map(abs, couplings.values()))
            if len(group) > 2:
                total += busy / step_ticks(strength, self._clock) * len(couplings) * product
            elif self.noisy:
                total += busy / slice_ticks(strength, self._clock) * 2 * product
        return total

    @property
    def _clock(self) -> float:
        return self.chip.clock(0).frequency

    @cached_property
    def _strengths(self) -> dict[tuple[int, int], float]:
        return couplings_among(self.chip, self.qubits)

    @cached_property
    def _drives(self) -> list[Drive]:
        placed = timed(self.program.body, Timeline(self.hardware.designed))
        return sorted(
            drive for operation, slots in placed for drive in played_drives(self.chip, operation, slots)
        )
