"""The versioned JSON that an ``sfq`` gate carries as its second parameter; see docs/formats.md."""

from __future__ import annotations

import json
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from functools import lru_cache
from typing import Any, NamedTuple

from qiskit_sfq._support import checks
from qiskit_sfq.physics.transmon import Transmon
from qiskit_sfq.schedules.alphabet import Alphabet
from qiskit_sfq.schedules.kinds import AnyQubitSchedule, SharedClockSchedule
from qiskit_sfq.schedules.schedule import RawSchedule, Schedule
from qiskit_sfq.schedules.shared_clock import SharedClockRule
from qiskit_sfq.search.table_file import describe_device
from qiskit_sfq.synthesis.su2 import SU2

# Version 1 still holds a gate for a locked clock. Each later one has only added fields to the stamp.
LOCKED_VERSION, VERSION = 1, 4
# The part of a schedule that the compiler added to decouple or to hold its qubit. It belongs to no block.
DECOUPLING = -1


class Stamp(NamedTuple):
    """How a gate came to be in its circuit."""

    design: str | None = None
    """A digest of the table that chose the schedule; None for a user's own."""
    start: int | None = None
    """On a shared clock, the only frame tick at which the schedule makes the gate's matrix."""
    wait: int = 0
    """How many of the ticks before ``start`` the gate asked for."""
    level: int | None = None
    """The optimisation level, for when the circuit must be lowered again."""
    part: int = 0
    """Its place among the schedules of its block, or ``DECOUPLING``."""
    correction: SU2 | None = None
    """What the schedule is meant to do after the gate's matrix, to undo coupling or a loop's rewinding."""
    rewinds: int | None = None
    """In a block that closes a pass of a loop, the ticks by which the frame is then turned back."""
    target_start: int | None = None
    """A two-qubit gate's ``start`` in its target's frame, if a loop has made that differ."""
    sources: tuple[int, ...] = ()
    """The source's gates that its block stands for, counting its qubit's gates from 0 in each block of
    control flow. A two-qubit gate has one number for each qubit."""
    cancels_zz: bool = False
    assumes_zero: bool = False
    """Whether its lowering cancelled ZZ, and whether that was for qubits that all start in 0."""
    circuit: str | None = None
    """On a coupled chip, a digest of the whole lowered circuit, in which alone the gate is right."""

    def to_dict(self) -> dict[str, Any]:
        numbers = self.correction and [part for entry in self.correction for part in (entry.real, entry.imag)]
        return {"version": VERSION, **self._asdict(), "correction": numbers}


UNSTAMPED = Stamp()
_LOCKED_TEXTS: dict[tuple[int, str | None], tuple[str, Schedule]] = {}
_MOST_TEXTS_KEPT = 32768


def to_text(schedule: AnyQubitSchedule, stamp: Stamp) -> str:
    if stamp.start is not None or not isinstance(schedule, Schedule):
        return _written(schedule, stamp)
    # A table gives the same objects again and again. Holding one keeps its identity in use.
    if (known := _LOCKED_TEXTS.get(key := (id(schedule), stamp.design))) is None:
        if len(_LOCKED_TEXTS) >= _MOST_TEXTS_KEPT:
            _LOCKED_TEXTS.clear()
        known = _LOCKED_TEXTS[key] = _written(schedule, stamp), schedule
    return known[0]


def _written(schedule: AnyQubitSchedule, stamp: Stamp) -> str:
    """The parts that many gates share are turned into text once, and added to each gate's own."""
    if stamp.start is None and not isinstance(schedule, SharedClockSchedule):
        own: dict[str, Any] = {
            "version": LOCKED_VERSION,
            "design": stamp.design,
            "frequency": schedule.frequency,
        }
    else:
        own = {**stamp.to_dict(), "frequency": schedule.frequency}
    if isinstance(schedule, RawSchedule):
        return json.dumps(own | {"bitstream": schedule.bitstream, "clock_multiple": schedule.clock_multiple})
    if isinstance(schedule, SharedClockSchedule):
        own |= schedule.fields()
        shared = f'"rule": {_rule_text(schedule.rule)}'
    else:
        own |= {"ramp": " ".join(schedule.ramp), "train_length": schedule.train_length, "axis": schedule.axis}
        shared = f'"alphabet": {_alphabet_text(schedule.alphabet)}'
    device = _device_text(schedule.transmon, schedule.kick_angle)
    return f'{json.dumps(own)[:-1]}, {shared}, "device": {device}}}'


@lru_cache(maxsize=1024)
def _device_text(transmon: Transmon | None, kick_angle: float | None) -> str:
    return json.dumps(describe_device(transmon, kick_angle) if transmon and kick_angle else None)


@lru_cache(maxsize=1024)
def _rule_text(rule: SharedClockRule) -> str:
    return json.dumps(rule.to_dict())


@lru_cache(maxsize=1024)
def _rule_from_text(text: str) -> SharedClockRule:
    return SharedClockRule.from_dict(json.loads(text))


@lru_cache(maxsize=64)
def _alphabet_text(alphabet: Alphabet) -> str:
    return json.dumps(alphabet.to_dict())


@lru_cache(maxsize=64)
def _alphabet_from_text(text: str) -> Alphabet:
    return Alphabet.from_dict(json.loads(text))


@contextmanager
def reading(text: str, name: str) -> Iterator[tuple[dict[str, Any], Stamp]]:
    """A gate's fields and its stamp. Any fault in them, or in the block that uses them, is a ValueError."""
    try:
        data = json.loads(text)
        if data["version"] not in range(LOCKED_VERSION, VERSION + 1):
            raise ValueError(f"it has format version {data['version']!r}; upgrade qiskit-sfq")
        stamp = Stamp(**{key: data[key] for key in Stamp._fields if key in data})
        stamp = stamp._replace(sources=tuple(stamp.sources))
        checks.integer("wait", stamp.wait, 0, checks.integer("start", stamp.start or 0))
        checks.integer("rewinds", 0 if stamp.rewinds is None else stamp.rewinds, 0)
        if numbers := data.get("correction"):
            a_real, a_imag, b_real, b_imag = (
                checks.real("correction", number, -1.001, 1.001) for number in numbers
            )
            stamp = stamp._replace(correction=(complex(a_real, a_imag), complex(b_real, b_imag)))
        if "assumes_zero" not in data and numbers and stamp.rewinds is None:
            # Version 3 always cancelled ZZ for qubits that start in 0.
            stamp = stamp._replace(cancels_zz=True, assumes_zero=True)
        yield data, stamp
    except (ValueError, TypeError, LookupError) as error:
        raise ValueError(f"an '{name}' gate holds a schedule that cannot be read: {error}") from None


@lru_cache(maxsize=16384)
def from_text(text: str) -> tuple[AnyQubitSchedule, Stamp]:
    """The inverse of :func:`to_text`."""
    with reading(text, "sfq") as (data, stamp):
        if "bitstream" in data:
            return RawSchedule(data["bitstream"], data["clock_multiple"], data["frequency"]), stamp
        described = dict(data.get("device") or {})
        kick_angle = described.pop("kick_angle", None)
        transmon = Transmon(**described) if described else None
        if "rule" in data:
            bare = SharedClockSchedule.from_dict(data, _rule_from_text(json.dumps(data["rule"])))
            return replace(bare, transmon=transmon, kick_angle=kick_angle), stamp
        schedule = Schedule(
            data["ramp"],
            data["train_length"],
            axis=data["axis"],
            alphabet=_alphabet_from_text(json.dumps(data["alphabet"])),
            frequency=data["frequency"],
            transmon=transmon,
            kick_angle=kick_angle,
        )
        return schedule, stamp
