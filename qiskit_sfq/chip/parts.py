"""What a chip is made of: qubits and couplers."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Mapping
from dataclasses import KW_ONLY, dataclass
from typing import Any

from qiskit_sfq._support import checks
from qiskit_sfq.chip.tunable import TunableCoupler, turned
from qiskit_sfq.physics.driver import KickHarm
from qiskit_sfq.physics.transmon import Transmon, check_transmon

MAX_QUBITS = 100_000
MAX_STAND_IN_DURATION = 1e-3
MAX_STAND_IN_ERROR = 0.75
STRENGTH_RANGE = (1e3, 1e9)


def set_checked(instance: object, **values: object) -> None:
    """Give a frozen dataclass its checked fields."""
    for name, value in values.items():
        object.__setattr__(instance, name, value)


@dataclass(frozen=True)
class ChipQubit:
    """One qubit of a :class:`Chip`, with its driver and its readout.

    Args:
        transmon: The qubit as it would be with no neighbours, with its T1 and T2.
        kick_angle: The rotation by one kick, in rad.
        kick_width: The full width at half maximum of Gaussian kicks, in s. Zero is instantaneous.
        jitter: The standard deviation of each kick's time, in s.
        kick_loss: The chance that a kick makes its qubit fall from 1 to 0.
        kick_dephasing: The share of the qubit's coherence that a kick destroys besides.
        readout_error: The chances of reading 1 for 0 and of reading 0 for 1, or one number for both.
    """

    transmon: Transmon = Transmon()
    _: KW_ONLY
    kick_angle: float = 0.03
    kick_width: float = 0.0
    jitter: float = 0.0
    kick_loss: float = 0.0
    kick_dephasing: float = 0.0
    readout_error: tuple[float, float] = (0.0, 0.0)

    def __post_init__(self) -> None:
        harm = KickHarm.checked(self.kick_loss, self.kick_dephasing)
        set_checked(
            self,
            transmon=check_transmon(self.transmon),
            kick_angle=checks.kick_angle(self.kick_angle),
            kick_width=checks.seconds("kick_width", self.kick_width, 1e-9),
            jitter=checks.seconds("jitter", self.jitter, 1e-10),
            kick_loss=harm.loss,
            kick_dephasing=harm.dephasing,
            readout_error=check_readout(self.readout_error),
        )

    @property
    def kick_harm(self) -> KickHarm:
        """``kick_loss`` and ``kick_dephasing`` together. Its ``error`` is what one kick adds to a gate's."""
        return KickHarm(self.kick_loss, self.kick_dephasing)


@dataclass(frozen=True)
class Coupler:
    """Two qubits that can have a two-qubit gate: a real one if it has a J, or else a stand-in.

    Args:
        qubits: The two qubits, in either order.
        strength: J in Hz, for the term J n₁ n₂ of the Hamiltonian. It is always on.
        tunable: A tunable coupler between the two. ``strength`` is then their direct J, 0 unless given.
        duration: The length of the stand-in CZ, in s. The default is the chip's ``cz_duration``.
        error: Its average gate error. The default is the chip's ``cz_error``.
    """

    qubits: tuple[int, int]
    _: KW_ONLY
    strength: float | None = None
    duration: float | None = None
    error: float | None = None
    tunable: TunableCoupler | None = None

    def __post_init__(self) -> None:
        given = tuple(self.qubits) if isinstance(self.qubits, Iterator) else self.qubits
        set_checked(self, qubits=check_pair("a coupler", given))
        if self.tunable is not None:
            if not isinstance(self.tunable, TunableCoupler):
                raise TypeError(f"tunable must be a TunableCoupler, got {self.tunable!r}")
            if tuple(given) != self.qubits:
                set_checked(self, tunable=turned(self.tunable))
            if self.strength is None:
                set_checked(self, strength=0.0)
        if self.strength is not None:
            if self.duration is not None or self.error is not None:
                raise ValueError(
                    f"coupler {self.qubits} has a strength, so its gate is simulated: "
                    "leave out duration and error, which describe a stand-in"
                )
            set_checked(self, strength=check_strength(self.qubits, self.strength))
            checks.warn_if_angular(f"J of {self.qubits}", self.strength)
        if self.duration is not None:
            set_checked(self, duration=checks.seconds("duration", self.duration, MAX_STAND_IN_DURATION))
        if self.error is not None:
            set_checked(self, error=checks.error("error", self.error, MAX_STAND_IN_ERROR))

    @property
    def is_coupled(self) -> bool:
        """Whether it has a J other than zero, directly or through a tunable coupler."""
        return bool(self.strength or self.tunable)


def couplers_of(couplings: Mapping[tuple[int, int], float]) -> list[Coupler]:
    """A coupler for each pair and its J."""
    if not isinstance(couplings, Mapping):
        raise TypeError(
            f"couplings must map pairs of qubits to J in Hz, such as {{(0, 1): 2e6}}, got {couplings!r}; "
            "'published' is for from_backend"
        )
    return [
        Coupler(check_pair("couplings", pair), strength=checks.real(f"J of {pair}", strength))
        for pair, strength in couplings.items()
    ]


def check_couplers(couplers: Iterable[Coupler], count: int | None) -> tuple[Coupler, ...]:
    """The couplers of so many qubits, in order and each once."""
    by_pair: dict[tuple[int, int], Coupler] = {}
    for coupler in couplers:
        if not isinstance(coupler, Coupler):
            raise TypeError(
                f"couplers must hold Coupler objects, got {coupler!r}; for J by pair use couplings"
            )
        if count is None:
            raise ValueError("a chip with couplers needs a list of qubits, so that it has a size")
        if coupler.qubits[1] >= count:
            raise ValueError(
                f"coupler {coupler.qubits} names qubit {coupler.qubits[1]}, but there are only {count} qubits"
            )
        if by_pair.setdefault(coupler.qubits, coupler) != coupler:
            raise ValueError(f"coupler {coupler.qubits} is given twice, with different values")
    return tuple(by_pair[pair] for pair in sorted(by_pair))


def check_names(names: Iterable[str], count: int | None) -> tuple[str, ...] | None:
    """A different name for each of so many qubits, or None if they are just the qubits' numbers."""
    if isinstance(names, (str, Mapping, set)) or not isinstance(names, Iterable):
        raise TypeError(f"names must be a list with a name for each qubit, got {names!r:.40}")
    if count is None:
        raise ValueError("a chip with names needs a list of qubits, so that it has a size")
    numbers: dict[str, int] = {}
    for index, name in enumerate(names):
        if not isinstance(name, str) or not name.strip() or name.splitlines() != [name]:
            raise ValueError(f"the name of qubit {index} must be one line of text, got {name!r:.40}")
        if numbers.setdefault(name, index) != index:
            raise ValueError(f"qubits {numbers[name]} and {index} are both named {name!r}")
    if len(numbers) != count:
        raise ValueError(f"there are {len(numbers)} names for {count} qubits: give one each, or names=None")
    return None if all(name == str(index) for name, index in numbers.items()) else tuple(numbers)


def check_strength(qubits: tuple[int, int], value: Any) -> float:
    """Return a coupler's J in Hz, catching values that were meant in another unit."""
    name = f"the strength J of coupler {qubits}"
    strength = checks.real(name, value)
    if strength:
        checks.real(name, abs(strength), *STRENGTH_RANGE, hint="the unit is Hz: write 2e6 for 2 MHz")
    return strength


def check_pair(name: str, pair: Any) -> tuple[int, int]:
    """Two different qubits, the lower first."""
    qubits = [checks.integer(f"a qubit in {name}", q) for q in pair] if isinstance(pair, Iterable) else []
    if len(qubits) != 2 or qubits[0] == qubits[1]:
        raise ValueError(f"{name} must hold pairs of different qubits, got {pair!r}")
    return min(qubits), max(qubits)


def check_edges(coupling_map: Any) -> set[tuple[int, int]]:
    """The pairs of a coupling map that has at least one."""
    if isinstance(coupling_map, str) or not isinstance(coupling_map, Iterable):
        raise TypeError(f"coupling_map must list pairs of qubits, such as [(0, 1)], got {coupling_map!r}")
    if not (edges := {check_pair("coupling_map", edge) for edge in coupling_map}):
        raise ValueError("coupling_map must list at least one pair of qubits, such as [(0, 1)]")
    return edges


def check_readout(error: Any) -> tuple[float, float]:
    """The chances of reading 1 for 0 and of reading 0 for 1."""
    pair = list(error) if checks.is_list(error) else [error, error]
    if len(pair) != 2:
        raise ValueError(f"a qubit's readout_error must be a number or a pair, got {error!r}")
    return checks.error("readout_error", pair[0]), checks.error("readout_error", pair[1])
