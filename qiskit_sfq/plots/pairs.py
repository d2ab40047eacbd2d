"""Pictures of a two-qubit gate."""

from __future__ import annotations

import re

import numpy as np

from qiskit_sfq.analysis.detuning import DetuningErrors
from qiskit_sfq.diagnosis.moves import NO_GATE
from qiskit_sfq.physics.kicks import kick_ticks
from qiskit_sfq.plots.style import BROWN, ERROR_LABEL, GREY, PURPLE, RED, SCHEDULE_PARTS, Axes, axis, legend
from qiskit_sfq.schedules.flux import FluxSchedule
from qiskit_sfq.search.pair_gate import PairGate

# Labels of collisions keep this share of the axis apart.
_LABEL_SPACING = 0.035
_LETTERS = "ABCDEF"


def plot_error_against_detuning(data: DetuningErrors, ax: Axes | None = None) -> Axes:
    """The result of ``error_against_detuning``.

    The six collisions nearest the chip are named, each by two equal frequencies: f₁₂(3) is that of
    qubit 3's 1-2 transition. ``data.collisions`` names them all.
    """
    moving, fixed = data.pair
    ax = axis(ax, f"Frequency of qubit {moving} less that of qubit {fixed} (MHz)", ERROR_LABEL, log=True)
    detunings, errors = data.detunings / 1e6, np.where(data.errors < NO_GATE, data.errors, np.nan)
    ax.plot(detunings, errors, color=RED, linewidth=1.2, label="estimate")
    for label, marker, has_gate in (("search", "o", True), ("search: no gate", "x", False)):
        if points := [(d / 1e6, e) for d, e in data.searched.items() if (e < NO_GATE) == has_gate]:
            ax.plot(*zip(*points), marker, color="black", markersize=4, label=label, zorder=5)
    ax.axvline(data.detuning / 1e6, color=GREY, linestyle="--", linewidth=2, label="this chip", zorder=1)
    ax.set_xlim(detunings[0], detunings[-1])
    _mark_collisions(ax, data)
    ax.legend(loc="upper left", bbox_to_anchor=(1, 1), frameon=False, fontsize="small")
    return ax


def _mark_collisions(ax: Axes, data: DetuningErrors) -> None:
    """A tick at the top for each, and for the nearest a letter, which the legend explains."""
    places = {name: detuning / 1e6 for name, detuning in data.collisions.items()}
    top = ax.get_xaxis_transform()
    ax.vlines(list(places.values()), 0.96, 1, transform=top, color=PURPLE, linewidth=1, label="collision")
    nearest = sorted(places, key=lambda name: abs(data.collisions[name] - data.detuning))[: len(_LETTERS)]
    label_at = -np.inf
    for letter, name in zip(_LETTERS, sorted(nearest, key=places.__getitem__)):
        label_at = max(places[name], label_at + _LABEL_SPACING * np.ptp(data.detunings) / 1e6)
        line = [places[name], places[name], label_at], [0, 1, 1.04]
        ax.plot(*line, transform=top, color=PURPLE, linewidth=0.5, clip_on=False, zorder=1)
        ax.text(label_at, 1.05, letter, transform=top, color=PURPLE, ha="center")
        ax.plot([], [], " ", label=f"{letter}: {_formula(name)}")


def _formula(words: str) -> str:
    text = re.sub(r"qubit (.+?)'s (\d)-(\d) transition", r"$f_{\2\3}$(\1)", words.replace("$", r"\$"))
    for word, sign in {"is near": "=", "plus": "+", "twice ": "2", "three times ": "3"}.items():
        text = text.replace(word, sign)
    return text


def plot_two_qubit_gate(gate: PairGate, ax: Axes | None = None) -> Axes:
    """The result of ``backend.two_qubit_gate``: a dot for each kick on the control.

    Its height is its place in the target's period. The band of dots is the window, which the ramps open
    and close. For a tunable coupler it draws the staircase of flux.
    """
    if not isinstance(gate, PairGate):
        raise TypeError(f"expected the result of backend.two_qubit_gate(a, b), got {type(gate).__name__}")
    schedule = gate.schedule
    if isinstance(schedule, FluxSchedule):
        return _draw_staircase(schedule, ax)
    ax = axis(ax, "Time (ns)", "Place of the kick in the target's period")
    times = (kick_ticks(schedule.bitstream) + 0.5) / schedule.clock_frequency
    ramp = schedule.ramp_periods / schedule.frequency
    parts = (times > schedule.duration - ramp).astype(int) - (times < ramp)
    for part, (label, shade) in SCHEDULE_PARTS.items():
        chosen = times[parts == part]
        ax.plot(chosen * 1e9, chosen * schedule.frequency % 1, ".", color=shade, markersize=2, label=label)
    ax.set_ylim(0, 1)
    ax.set_yticks(np.linspace(0, 1, 5))
    return legend(ax)


def _draw_staircase(schedule: FluxSchedule, ax: Axes | None) -> Axes:
    ax = axis(ax, "Time (ns)", "Flux above idle (flux quanta)")
    times = np.arange(schedule.ticks + 1) / schedule.clock_frequency * 1e9
    label = f"{schedule.steps} steps of {schedule.flux_step:.3g}, stored in {schedule.bits} bits"
    ax.stairs(schedule.flux_step * schedule.levels, times, color=BROWN, linewidth=1.2, label=label)
    return legend(ax)
