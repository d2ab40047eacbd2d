"""A backend's arguments as a short way to build its designed chip and its real one."""

from __future__ import annotations

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, fields, replace
from typing import Any, TypeAlias

from qiskit.transpiler import CouplingMap

from qiskit_sfq._support import checks
from qiskit_sfq.chip.chip import Chip, check_chip, check_playable
from qiskit_sfq.chip.parts import MAX_QUBITS, ChipQubit, Coupler, check_pair, couplers_of
from qiskit_sfq.physics.transmon import Transmon, check_transmon
from qiskit_sfq.search.table import ScheduleTable

Edges: TypeAlias = CouplingMap | Iterable[Iterable[int]]
Couplings = Mapping[tuple[int, int], float]
Numbers = float | Sequence[float]
Readout = float | Sequence[float | tuple[float, float]]
_OF_A_QUBIT = (
    "transmon",
    "kick_angle",
    "kick_width",
    "jitter",
    "kick_loss",
    "kick_dephasing",
    "readout_error",
)
_OF_THE_CHIP = ("clock_frequency", "clock_multiple", "cz_duration", "cz_error", "measure_duration")


@dataclass(frozen=True, kw_only=True)
class Design:
    """The arguments that describe the designed chip. One that is None was not given."""

    num_qubits: int | None = None
    transmon: Transmon | Sequence[Transmon] | None = None
    kick_angle: Numbers | None = None
    kick_width: Numbers | None = None
    jitter: Numbers | None = None
    kick_loss: Numbers | None = None
    kick_dephasing: Numbers | None = None
    readout_error: Readout | None = None
    clock_frequency: float | None = None
    clock_multiple: int | None = None
    coupling_map: Edges | None = None
    couplings: Couplings | None = None
    cz_duration: float | None = None
    cz_error: float | None = None
    measure_duration: float | None = None

    def given(self, names: Iterable[str]) -> dict[str, Any]:
        return {name: getattr(self, name) for name in names if getattr(self, name) is not None}

    def with_device_of(self, tables: ScheduleTable | Sequence[ScheduleTable]) -> Design:
        """These arguments, with what they leave open taken from the tables' device."""
        listed = check_tables(tables)

        def of_each(values: list[Any]) -> Any:
            return values if checks.is_list(tables) else values[0]

        # On a coupled chip a table is for the qubit as its neighbours shift it, which is not the bare one.
        names = () if self.couplings else ("transmon", "kick_angle")
        device = {name: of_each([getattr(table, name) for table in listed]) for name in names}
        if self.clock_frequency is None and self.clock_multiple is None:
            if listed[0].clock_frequency is None:
                device["clock_multiple"] = listed[0].alphabet.clock_multiple
            device["clock_frequency"] = listed[0].clock_frequency
        return replace(self, **(device | self.given(device)))


@dataclass(frozen=True)
class Drift:
    """The arguments that say how the real chip differs from the designed one."""

    actual_chip: Chip | None = None
    actual_transmon: Transmon | Sequence[Transmon] | None = None
    actual_kick_angle: Numbers | None = None


def build_chips(
    chip: Chip | None,
    design: Design,
    drift: Drift,
    tables: ScheduleTable | Sequence[ScheduleTable] | None = None,
) -> tuple[Chip, Chip]:
    """The designed chip and the real one."""
    lists: dict[str, Any] = {
        "actual_transmon": drift.actual_transmon,
        "actual_kick_angle": drift.actual_kick_angle,
        "table": tables,
    }
    if drift.actual_chip is not None and check_chip(drift.actual_chip, "actual_chip").num_qubits:
        lists["actual_chip"] = drift.actual_chip.qubits
    if chip is None:
        chip = _designed_chip(design if tables is None else design.with_device_of(tables), lists)
        check_playable(chip, ". To diagnose or plan such a device, describe it as a Chip")
    else:
        chip = _given_chip(check_chip(chip), design, lists)
    return chip, _at_designed_flux(chip, _real_chip(chip, drift))


def check_tables(tables: ScheduleTable | Sequence[ScheduleTable] | None) -> list[ScheduleTable]:
    listed = [] if tables is None else _each(tables, 1)
    if tables is not None and not (listed and all(isinstance(table, ScheduleTable) for table in listed)):
        raise TypeError(
            f"table must be a ScheduleTable, got {tables!r}; for a file use ScheduleTable.load(path)"
        )
    return listed


def _given_chip(chip: Chip, design: Design, lists: dict[str, Any]) -> Chip:
    if extra := design.given(field.name for field in fields(design) if field.name != "num_qubits"):
        raise ValueError(
            f"chip already describes the device: leave out {', '.join(extra)}, or pass chip.replace(...)"
        )
    count = _count_qubits(design.num_qubits, [], lists | {"chip": chip.qubits if chip.num_qubits else None})
    return chip if count == chip.num_qubits else chip.replace(qubits=chip.qubits * (count or 1))


def _designed_chip(design: Design, lists: dict[str, Any]) -> Chip:
    couplers, per_qubit = _couplers(design.coupling_map, design.couplings), design.given(_OF_A_QUBIT)
    if design.couplings and (unused := design.given(("cz_duration", "cz_error"))):
        raise ValueError(f"with couplings every two-qubit gate is real: leave out {' and '.join(unused)}")
    count = _count_qubits(design.num_qubits, couplers or [], per_qubit | lists)
    columns = {name: _each(value, count) for name, value in per_qubit.items()}
    qubits = [ChipQubit(**{name: columns[name][q] for name in columns}) for q in range(count or 1)]
    return Chip(qubits if count else qubits[0], couplers=couplers, **design.given(_OF_THE_CHIP))


def _real_chip(chip: Chip, drift: Drift) -> Chip:
    if drift.actual_chip is not None:
        if drift.actual_transmon is not None or drift.actual_kick_angle is not None:
            raise ValueError(
                "actual_chip already describes the real device: leave out the other actual_ arguments"
            )
        return _matching(chip, drift.actual_chip)
    qubits = list(chip.qubits)
    if drift.actual_transmon is not None:
        transmons = [check_transmon(t, "actual_transmon") for t in _each(drift.actual_transmon, len(qubits))]
        qubits = [replace(qubit, transmon=transmon) for qubit, transmon in zip(qubits, transmons)]
    if drift.actual_kick_angle is not None:
        angles = [
            checks.kick_angle(a, "actual_kick_angle") for a in _each(drift.actual_kick_angle, len(qubits))
        ]
        qubits = [replace(qubit, kick_angle=angle) for qubit, angle in zip(qubits, angles)]
    return (
        chip
        if tuple(qubits) == chip.qubits
        else chip.replace(qubits=qubits if chip.num_qubits else qubits[0])
    )


def _at_designed_flux(designed: Chip, actual: Chip) -> Chip:
    """The controller sets a coupler's idle flux, so a real one that names none has the design's."""
    if actual == designed or not actual.has_tunable_couplers:
        return actual
    couplers = []
    for coupler in actual.couplers or ():
        if (
            coupler.tunable
            and coupler.tunable.idle_flux is None
            and (own := designed.tunable(*coupler.qubits))
        ):
            coupler = replace(coupler, tunable=replace(coupler.tunable, idle_flux=own.idle_flux))
        couplers.append(coupler)
    return actual.replace(couplers=couplers)


def _matching(designed: Chip, actual: Chip) -> Chip:
    """The real chip, if it differs only in what the controller does not decide."""
    if designed.num_qubits and not actual.num_qubits:
        actual = actual.replace(qubits=actual.qubits * designed.num_qubits)

    def layout(chip: Chip) -> dict[str, object]:
        couplers = chip.couplers and [
            (c.qubits, chip.stand_in(*c.qubits).duration if c.strength is None else "J", bool(c.tunable))
            for c in chip.couplers
        ]
        timing = {name: getattr(chip, name) for name in _OF_THE_CHIP if name != "cz_error"}
        return timing | {"couplers": couplers}

    if differences := [name for name, value in layout(actual).items() if value != layout(designed)[name]]:
        raise ValueError(
            f"actual_chip differs from the designed chip in {' and '.join(differences)}. The clock, the "
            "durations and which pairs are coupled or tunable belong to the design, so both must have "
            "the same."
        )
    return actual if actual.names == designed.names else actual.replace(names=designed.names)


def _couplers(coupling_map: Edges | None, couplings: Couplings | None) -> list[Coupler] | None:
    pairs = None
    if coupling_map is not None:
        edges = coupling_map.get_edges() if isinstance(coupling_map, CouplingMap) else coupling_map
        pairs = {check_pair("coupling_map", edge) for edge in edges}
    if couplings is None:
        return None if pairs is None else list(map(Coupler, pairs))
    couplers = couplers_of(couplings)
    if pairs is not None and (odd := pairs ^ {coupler.qubits for coupler in couplers}):
        has, lacks = ("coupling_map", "couplings") if min(odd) in pairs else ("couplings", "coupling_map")
        raise ValueError(
            f"couplings contradicts coupling_map: {has} has the pair {min(odd)} and {lacks} does not. "
            "Leave coupling_map out, as couplings gives it."
        )
    return couplers


def _count_qubits(num_qubits: int | None, couplers: list[Coupler], per_qubit: dict[str, Any]) -> int | None:
    """The chip's size, on which all the arguments must agree; None if it has as many qubits as needed."""
    sizes = {name: len(value) for name, value in per_qubit.items() if checks.is_list(value)}
    if num_qubits is not None:
        sizes = {"num_qubits": checks.integer("num_qubits", num_qubits, 1, MAX_QUBITS)} | sizes
    if len(set(sizes.values())) > 1 or 0 in sizes.values():
        said = ", ".join(f"{name} gives {size}" for name, size in sizes.items())
        raise ValueError(f"the arguments must agree on a number of qubits above zero: {said}")
    coupled = max((coupler.qubits[1] + 1 for coupler in couplers), default=None)
    count = next(iter(sizes.values()), coupled)
    if count and coupled and coupled > (most := min(count, MAX_QUBITS)):
        raise ValueError(f"a coupling names qubit {coupled - 1}, but there are only {most:,} qubits")
    return count


def _each(value: Any, count: int | None) -> list[Any]:
    """One value for each qubit."""
    return list(value) if checks.is_list(value) else [value] * (count or 1)
