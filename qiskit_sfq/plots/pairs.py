"""Pictures of a two-qubit gate."""

from __future__ import annotations

import re
from typing import Any

import numpy as np

from qiskit_sfq.analysis.detuning import DetuningErrors
from qiskit_sfq.diagnosis.moves import NO_GATE
from qiskit_sfq.physics.kicks import kick_ticks
from qiskit_sfq.plots.style import BROWN, ERROR_LABEL, GREY, PURPLE, RED, SCHEDULE_PARTS, Axes, axis, legend
from qiskit_sfq.schedules.flux import FluxSchedule
from qiskit_sfq.search.pair_gate import PairGate

# Labels of collisions keep this share of the axis apart.
_LABEL_SPACING = 0.028


def plot_error_against_detuning(data: DetuningErrors, ax: Axes | None = None) -> Axes:
    """The result of ``error_against_detuning``.

    The label of a collision names two equal frequencies: f₁₂(3) is that of qubit 3's 1-2 transition.
    """
    moving, fixed = data.pair
    ax = axis(ax, f"Frequency of qubit {moving} less that of qubit {fixed} (MHz)", ERROR_LABEL, log=True)
    detunings, errors = data.detunings / 1e6, np.where(data.errors < NO_GATE, data.errors, np.nan)
    ax.plot(detunings, errors, color=RED, linewidth=1.2, label="estimate")
    for label, marker, has_gate in (("search", "o", True), ("search: no gate", "x", False)):
        if points := [(d / 1e6, e) for d, e in data.searched.items() if (e < NO_GATE) == has_gate]:
            ax.plot(*zip(*points), marker, color="black", markersize=4, label=label, zorder=5)
    ax.axvline(
        data.detuning / 1e6, 0, 0.57, color=GREY, linestyle="--", linewidth=2, label="this chip", zorder=1
    )
    ax.set_xlim(detunings[0], detunings[-1])
    # The labels get the space above the curve.
    low, high = ax.get_ylim()
    low = 10 ** np.floor(np.log10(low))
    ax.set_ylim(low, high * (high / low) ** 0.7)
    ax.set_yticks([tick for tick in ax.get_yticks() if low <= tick <= high])
    ax.set_yticks([], minor=True)
    style: dict[str, Any] = {"color": PURPLE, "linewidth": 0.5}
    text: dict[str, Any] = {"rotation": 90, "ha": "center", "va": "bottom", "fontsize": "x-small"}
    label_at = -np.inf
    for name, detuning in data.collisions.items():
        label_at = max(detuning / 1e6, label_at + _LABEL_SPACING * np.ptp(detunings))
        places = [detuning / 1e6, detuning / 1e6, label_at]
        ax.plot(places, [0, 0.57, 0.6], transform=ax.get_xaxis_transform(), zorder=1, **style)
        ax.text(label_at, 0.61, _formula(name), transform=ax.get_xaxis_transform(), **text)
    ax.plot([], [], label="collision", **style)
    return legend(ax, 5)


def _formula(words: str) -> str:
    text = re.sub(r"qubit (\d+)'s (\d)-(\d) transition", r"$f_{\2\3}$(\1)", words)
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
