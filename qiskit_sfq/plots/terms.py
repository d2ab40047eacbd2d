"""The manual's picture of its terms, drawn on one short schedule."""

from __future__ import annotations

import numpy as np

from qiskit_sfq.plots.style import GREY, SCHEDULE_PARTS, Axes, figure
from qiskit_sfq.schedules.alphabet import index_bits
from qiskit_sfq.schedules.schedule import Schedule

# The heights of the rows. Across, the unit is one tick.
_WAVE, _KICKS, _BITS, _WORD = 6.0, 2.0, 0.9, -6.0
_WORD_CELL = 2.4
_RAMP, _TRAIN = SCHEDULE_PARTS[-1][1], SCHEDULE_PARTS[0][1]


def plot_terms(schedule: Schedule) -> Axes:
    """Label a schedule's ticks and its word. It needs a ramp, axis 0 and one of the paper's alphabets."""
    ax = figure(size=(9.5, 4.9))[1]
    ax.set(xlim=(-6.5, schedule.ticks + 0.5), ylim=(_WORD - 3.2, _WAVE + 3))
    ax.set_axis_off()
    rows = {"Qubit's\nphase": _WAVE, "Voltage": _KICKS + 0.9, "Bitstream": _BITS, "Word": _WORD}
    for name, height in rows.items():
        ax.text(-1.5, height, name, ha="right", va="center", weight="bold")
    _draw_phase(ax, schedule)
    _draw_bitstream(ax, schedule)
    _draw_word(ax, schedule)
    return ax


def _draw_phase(ax: Axes, schedule: Schedule) -> None:
    period, ticks = schedule.clock_multiple, np.linspace(-0.5, schedule.ticks - 0.5, 600)
    ax.plot(ticks, _WAVE + 0.8 * np.cos(2 * np.pi * ticks / period), color=GREY, linewidth=1)
    start = len(schedule.ramp) * period
    _bracket(ax, start, start + period, _WAVE + 1.3, f"period: {period} ticks", above=True)


def _draw_bitstream(ax: Axes, schedule: Schedule) -> None:
    period, bits = schedule.clock_multiple, schedule.bitstream
    ramp = len(schedule.ramp) * period
    train_end = ramp + (schedule.train_length - 1) * period + 1
    edges = [0, ramp, train_end, train_end + ramp, len(bits)]
    ax.hlines(_KICKS, -0.5, len(bits) - 0.5, color=GREY, linewidth=0.8)
    for (name, shade), start, stop in zip([*SCHEDULE_PARTS.values(), ("padding", GREY)], edges, edges[1:]):
        kicks = [tick for tick in range(start, stop) if bits[tick] == "1"]
        ax.vlines(kicks, _KICKS, _KICKS + 1.8, color=shade, linewidth=2.5)
        _cells(ax, bits[start:stop], start - 0.5, _BITS, 1, shade)
        text = f"train of {schedule.train_length} kicks" if name == "train" else name
        _bracket(ax, start - 0.4, stop - 0.6, _BITS - 2.6, text, shade)
    for start in range(0, ramp, period):
        _bracket(ax, start - 0.4, start + period - 0.6, _BITS - 1, "pattern", _RAMP)
    _bracket(ax, ramp + period - 0.5, ramp + period + 0.5, _BITS - 1, "tick")
    arrow = {"arrowstyle": "->", "color": "black"}
    kick = (ramp + period, _KICKS + 1.1)
    ax.annotate("kick", kick, (kick[0] + period / 3, _KICKS + 2.2), arrowprops=arrow, va="center")


def _draw_word(ax: Axes, schedule: Schedule) -> None:
    word, patterns = schedule.encode(), schedule.alphabet.families[0].positions[0]
    width = index_bits(len(patterns))
    fields = [
        (word[i * width : (i + 1) * width], f"pattern\n{p}", _RAMP) for i, p in enumerate(schedule.ramp)
    ]
    count = f"{schedule.train_length} kicks, less one,\nin binary"
    fields.append((word[width * len(schedule.ramp) :], count, _TRAIN))
    left = -0.5
    for bits, text, shade in fields:
        right = left + len(bits) * _WORD_CELL
        _cells(ax, bits, left, _WORD, _WORD_CELL, shade)
        _bracket(ax, left + 0.1, right - 0.1, _WORD - 1, text, shade)
        left = right
    ax.text(-0.5, _WORD + 1.3, f"These {len(word)} stored bits stand for the {schedule.ticks} ticks above.")
    lines = [f"{number:0{width}b} means {pattern}" for number, pattern in enumerate(patterns)]
    ax.text(left + 5, _WORD + 1.3, "Alphabet", weight="bold")
    ax.text(left + 5, _WORD + 0.7, "\n".join(lines), va="top", linespacing=1.4)


def _cells(ax: Axes, bits: str, left: float, height: float, width: float, shade: str) -> None:
    spans = [(left + place * width, width) for place in range(len(bits))]
    ax.broken_barh(spans, (height - 0.6, 1.2), facecolor=shade, alpha=0.25, edgecolor="white", linewidth=1.5)
    for (start, _), bit in zip(spans, bits):
        ax.text(start + width / 2, height, bit, ha="center", va="center_baseline")


def _bracket(
    ax: Axes, left: float, right: float, height: float, text: str, shade: str = "black", above: bool = False
) -> None:
    side = 1 if above else -1
    tips = height - 0.25 * side
    ax.plot([left, left, right, right], [tips, height, height, tips], color=shade, linewidth=1.3)
    ax.text((left + right) / 2, height + 0.2 * side, text, ha="center", va="bottom" if above else "top")
