"""The stretches of time in which kicks come. Everything between them is a wait, which costs little."""

from __future__ import annotations

import re
from collections.abc import Iterable, Iterator
from functools import lru_cache
from typing import NamedTuple

from qiskit_sfq.coupling.drive import Drive

# This many ticks without a kick are a wait.
_QUIET_TICKS = 1024
_QUIET = re.compile(f"0{{{_QUIET_TICKS},}}")
_LONGEST_DRIVE = 2**19
# A drive this long is likely to be a gate that comes again, so it is worked out apart from its surroundings.
LONG_DRIVE = 2048


def drives_of(start: int, qubits: tuple[int, ...], bitstream: str) -> list[Drive]:
    """A bitstream that begins at tick ``start``, without the waits around and inside it."""
    return [Drive(start + offset, qubits, bits) for offset, bits in _kicked_parts(bitstream)]


@lru_cache(maxsize=256)
def _kicked_parts(bitstream: str) -> tuple[tuple[int, str], ...]:
    first, last = bitstream.find("1"), bitstream.rfind("1") + 1
    if first < 0:
        return ()
    edges = [first, *(edge for wait in _QUIET.finditer(bitstream, first, last) for edge in wait.span()), last]
    return tuple(
        (offset, bitstream[offset : min(offset + _LONGEST_DRIVE, stop)])
        for start, stop in zip(edges[::2], edges[1::2])
        for offset in range(start, stop, _LONGEST_DRIVE)
    )


class Burst(NamedTuple):
    """Drives with no long wait between them, from tick ``start`` to tick ``stop``. Some may stick out."""

    start: int
    stop: int
    drives: list[Drive]


def bursts(drives: Iterable[Drive], start: int, stop: int) -> Iterator[Burst]:
    """Group the drives, which are in order of time, that overlap the ticks from ``start`` to ``stop``."""
    members: list[Drive] = []
    end = start
    for drive in drives:
        if drive.stop <= start or drive.start >= stop:
            continue
        if members and drive.start >= end + _QUIET_TICKS:
            yield Burst(max(members[0].start, start), end, members)
            members = []
        members.append(drive)
        end = min(max(end, drive.stop), stop)
    if members:
        yield Burst(max(members[0].start, start), end, members)


def bits_between(drives: Iterable[Drive], start: int, stop: int) -> str:
    """One qubit's bitstream from tick ``start`` to tick ``stop``, given its drives in order."""
    parts, now = [], start
    for drive in drives:
        if drive.start < stop and drive.stop > start:
            parts += ["0" * (drive.start - now), drive.bits[max(start - drive.start, 0) : stop - drive.start]]
            now = drive.stop
    return "".join(parts) + "0" * (stop - now)
