"""Turning a track into the bits of a channel, and finding the sizes that they need."""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import replace
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from qiskit_sfq.hardware.sfq.fitting import Fitter, Instruction
from qiskit_sfq.hardware.sfq.layout import MAX_TAPE, Layout
from qiskit_sfq.hardware.sfq.tracks import Passes, Track

_LONGEST_LEAD = 2**16


class LinesClash(ValueError):
    """Pulses on different lines are too close for one channel to play."""


class Loaded(NamedTuple):
    layout: Layout
    bits: str
    """For the load chain, the first bit first."""
    lead: int
    """The silent ticks that it plays before tick 0."""


class _Repeated(NamedTuple):
    body: list[Instruction | _Repeated]
    passes: int
    extra: int = 0
    """So many parts of the body are played once more."""

    @property
    def returns(self) -> int:
        return self.passes - (not self.extra)


class _Cut(NamedTuple):
    first: int
    period: int
    passes: int
    until: int
    """The ticks go on repeating up to this one."""


_Program = list[Instruction | _Repeated]


def load(track: Track, layout: Layout, steps: Sequence[int] = (), room: float = 0.0) -> Loaded | None:
    """The bits that play a track, in a layout grown from ``layout``. None if the track is silent.

    Its tape, its repeats and its timers' counts get the share ``room`` more than they need.
    """
    while True:
        planner = _Planner(track, layout, steps)
        if not (program := planner.whole()):
            return None
        # Wider fields lengthen the shortest gap, so the ticks must be cut again.
        grown = _grown(layout, program, room)
        if _rules(grown) == _rules(layout):
            program = planner.padded(program, iter(grown.repeats))
            grown = replace(grown, repeats=_grown(grown, program).repeats)
            return Loaded(grown, _chain(grown, program, steps), _lead(program))
        layout = grown


def load_into(track: Track, layout: Layout, steps: Sequence[int] = ()) -> Loaded:
    """The bits that play a track in a channel that is already built."""
    planner = _Planner(track, layout, steps)
    program = planner.padded(planner.whole(), iter(layout.repeats))
    needed = replace(_grown(layout, program), tape=max(layout.tape, _size(layout, program)))
    needed = replace(needed, repeats=needed.repeats + layout.repeats[len(needed.repeats) :])
    for name, size in vars(needed).items():
        if size != getattr(layout, name):
            raise ValueError(f"it needs {name} = {size}, but has {getattr(layout, name)}")
    return Loaded(layout, _chain(layout, program, steps), _lead(program))


def _rules(layout: Layout) -> tuple[object, ...]:
    return layout.fields, layout.lag, layout.shortest_gap(False)


class _Planner:
    """A repeat must begin where a gap fits, and so must whatever follows it."""

    def __init__(self, track: Track, layout: Layout, steps: Sequence[int]) -> None:
        self.track, self.layout, self.steps = track, layout, steps
        self.room = self._fitter(0, 0).reach + layout.shortest_literal
        """So many ticks always hold an instruction."""

    def whole(self) -> _Program:
        parts = self.track.parts
        loops = [part for part in parts if isinstance(part, Passes) and self.track.has_one_program]
        period = max((loop.period for loop in loops), default=0)
        end = max((part.last for part in parts), default=0) + period + 4 * self.room
        # The silence around the circuit lets a loop's first and last passes be like its others.
        program = self._plan(-min(period, _LONGEST_LEAD) - 2 * self.room, end, loops, is_outermost=True)
        # An empty tape plays silence.
        while program and _is_silent(program[-1]):
            program.pop()
        return self._with_short_lead(program) if program else []

    def _with_short_lead(self, program: _Program) -> _Program:
        first, *rest = program
        if _is_silent(first) and _lead(rest) >= 0:
            return rest
        if isinstance(first, _Repeated) or (gap := first.gap).train is not None:
            return program
        cut = min(-gap.start, gap.ticks - self.layout.shortest_gap(False))
        return [first._replace(gap=gap._replace(start=gap.start + cut, ticks=gap.ticks - cut)), *rest]

    def padded(self, program: _Program, lengths: Iterator[int]) -> _Program:
        """Fill each repeat to its length, where that can be done, by spelling out the ends of its gaps."""
        padded: _Program = []
        for part in program:
            if isinstance(part, _Repeated):
                length, body = next(lengths, 0), self.padded(part.body, lengths)
                missing = length - _size(self.layout, body)
                for place, inner in enumerate(body):
                    if missing > 0 and isinstance(inner, Instruction):
                        body[place] = longer = self._lengthened(inner, missing)
                        missing -= len(longer.literal) - len(inner.literal)
                part = part._replace(body=body)
            padded.append(part)
        return padded

    def _lengthened(self, instruction: Instruction, most: int) -> Instruction:
        (gap, literal), layout = instruction, self.layout
        free = gap.ticks - layout.shortest_gap(gap.train is not None), 2**layout.length_bits - len(literal)
        end, bits = gap.start + gap.ticks, max(0, min(most, *free))
        ticks = self.track.pulses(end - bits - 1, end).spelled(end - bits - 1, end)
        # A window must be shut on its train's last tick.
        moved = ticks[1 + (ticks.argmin() if layout.steps else 0) :]
        return Instruction(gap._replace(ticks=gap.ticks - len(moved)), np.append(moved, literal))

    def _fitter(self, start: int, end: int) -> Fitter:
        return Fitter(self.layout, self.steps, self.track.pulses(start, end))

    def _plan(self, start: int, end: int, loops: list[Passes], is_outermost: bool = False) -> _Program:
        program: _Program = []
        waiting = loops[::-1]
        while waiting:
            loop = waiting.pop()
            if cut := self._cut(loop, start + self.room, end - self.room):
                first, period, passes, _ = cut
                program += self._plan(start, first, loop.loops(start, first))
                body = self._plan(first, first + period, loop.loops(first, first + period))
                # Stopping within a pass leaves the body rotated, which a repeat around it would play next.
                extra, start = self._exit(body, cut) if is_outermost else (0, first + period * passes)
                program.append(_Repeated(body, passes, extra))
            waiting += loop.loops(start, end)[::-1]
        return [*program, *self._fitter(start, end).instructions(start, end)]

    def _exit(self, body: _Program, cut: _Cut) -> tuple[int, int]:
        """How many parts of the body still fit after the whole passes, and the tick after them."""
        ticks = cut.period * cut.passes
        for extra, part in reversed(list(enumerate(body))):
            if isinstance(part, _Repeated):
                continue
            if (tick := part.gap.start + ticks) <= cut.until and self._fits(tick):
                return extra, tick
        return 0, cut.first + ticks

    def _cut(self, loop: Passes, start: int, end: int) -> _Cut | None:
        """A repeat that plays most of a loop, and of any like passes that were stored apart from it."""
        period = loop.period * -(-self.room // loop.period)
        low, high = max(start, loop.first - 2 * period), min(end - period, loop.last + period)
        if high - low < period:
            return None
        # Only near its two ends can a tick differ from the one a period later.
        breaks = {low - 1, high}
        for near, far in ((low, loop.first + 2 * period), (loop.last - 3 * period, high)):
            near, far = max(near, low), min(far, high)
            now, later = (self.track.pulses(near + lag, far + lag).moved(-lag) for lag in (0, period))
            odd = np.setxor1d(*(ticks << self.track.lines | masks for ticks, masks in (now, later)))
            breaks.update((odd >> self.track.lines).tolist())
        before, after = max(pairwise(sorted(breaks)), key=lambda pair: pair[1] - pair[0])
        if (first := self._next_start(before + 1, before + 1 + period)) is None:
            return None
        passes = (after - first) // period + 1
        if not self._fits(first + passes * period):
            passes -= 1
        return _Cut(first, period, passes, after + period) if passes > 1 else None

    def _fits(self, tick: int) -> bool:
        return self._next_start(tick, tick + 1) is not None

    def _next_start(self, start: int, before: int) -> int | None:
        fitter = self._fitter(start, before + self.room)
        return fitter.next_start(start, before, before + fitter.reach - 1)


def _is_silent(part: Instruction | _Repeated) -> bool:
    if isinstance(part, _Repeated):
        return all(map(_is_silent, part.body))
    return part.gap.train is None and not part.literal.any()


def _lead(program: _Program) -> int:
    return next((-part.gap.start for part in _walk(program) if isinstance(part, Instruction)), 0)


def _walk(program: _Program) -> Iterator[Instruction | _Repeated]:
    """Each repeat, followed by its first instruction and then its others."""
    for part in program:
        yield part
        if isinstance(part, _Repeated):
            yield from _walk(part.body)


def _size(layout: Layout, program: _Program) -> int:
    instructions = (part for part in _walk(program) if isinstance(part, Instruction))
    return sum(layout.header_bits(gap.train is not None) + len(literal) for gap, literal in instructions)


def _grown(layout: Layout, program: _Program, room: float = 0.0) -> Layout:
    instructions = [part for part in _walk(program) if isinstance(part, Instruction)]
    repeats = [part for part in _walk(program) if isinstance(part, _Repeated)]

    def roomy(size: float) -> int:
        return int(size * (1 + room))

    def bits(least: int, counts: Sequence[float]) -> int:
        return max(least, (roomy(max(counts, default=1)) - 1).bit_length())

    gaps = [gap.ticks - layout.turnaround for gap, _ in instructions]
    # Literals fill what a repeat has to spare.
    filling = room * max((_size(layout, repeat.body) for repeat in repeats), default=0)
    layout = replace(
        layout,
        gap_bits=bits(max(layout.gap_bits, layout.skip_bits), gaps),
        length_bits=bits(layout.length_bits, [len(literal) + filling for _, literal in instructions]),
        marks=max(layout.marks, len(repeats)),
        return_bits=bits(layout.return_bits, [repeat.returns for repeat in repeats]),
        has_exits=layout.has_exits or any(repeat.extra or room for repeat in repeats),
    )
    if (tape := roomy(_size(layout, program))) > MAX_TAPE:
        raise ValueError(f"a channel needs a tape of {tape:,} bits, and the limit is {MAX_TAPE:,}")
    # The lag follows the tape's width in bits, which must not shrink if the sizes are to settle.
    tape = max(tape, 2 ** (layout.tape.bit_length() - 1))
    return replace(layout, tape=tape, repeats=tuple(roomy(_size(layout, repeat.body)) for repeat in repeats))


def _number(value: int, bits: int) -> str:
    return "".join(str(value >> place & 1) for place in range(bits))


def _chain(layout: Layout, program: _Program, steps: Sequence[int]) -> str:
    tape, counts, marks = list[str](), list[str](), 0
    exits: Counter[int] = Counter()
    for part in _walk(program):
        if isinstance(part, _Repeated):
            marks = 1 << len(counts)
            counts.append(_number(-part.returns, layout.return_bits))
            exits[id(part.body[part.extra])] |= marks
        else:
            tape.append(_instruction(layout, part, marks, exits[id(part)]))
            marks = 0
    sections = [
        (tape, layout.tape),
        (counts, len(layout.repeats) * layout.return_bits),
        ([_number(step, layout.step_bits - 1) for step in steps], layout.steps * (layout.step_bits - 1)),
    ]
    return "".join("".join(bits).ljust(size, "0") for bits, size in sections)


def _instruction(layout: Layout, instruction: Instruction, marks: int, exits: int) -> str:
    gap, literal = instruction
    masks = np.unique(literal[literal > 0]).tolist()
    if len(masks) > 1:
        raise LinesClash(
            f"different lines pulse too soon after each other, from tick {gap.start + gap.ticks}"
        )
    values = {
        "gap": layout.turnaround - gap.ticks,
        "length": -len(literal),
        "train": 0 if gap.train is None else 1 << gap.train,
        "lines": sum(masks),
        "marks": marks,
        "exits": exits,
    }
    bits = [_number(values[name], width) for name, width in layout.fields.items()]
    if gap.train is not None and layout.steps:
        bits += map("".join, zip(*(_number(phase, layout.phase_bits) for phase in gap.phases)))
    return "".join([*bits, *np.where(literal, "1", "0")])
