"""Pictures of schedules and circuits."""

from __future__ import annotations

from collections.abc import Mapping

import numpy as np

from qiskit_sfq.analysis.gates import Populations, RampedSchedule
from qiskit_sfq.analysis.signals import EquivalentDrive, KickPlaces, Spectrum, kick_places
from qiskit_sfq.physics.kicks import kick_ticks
from qiskit_sfq.plots.style import (
    CYAN,
    GREENS,
    GREY,
    PINK,
    RED,
    REDS,
    SCHEDULE_PARTS,
    Axes,
    axis,
    cycles_label,
    legend,
    ramp_style,
    series_style,
    show_from,
)

_LEVEL_COLOURS = GREENS[1], GREENS[3], *REDS[1:]
_RAMP_LENGTHS = {cycles_label(cycles): cycles for cycles in range(9)}


def plot_schedule(schedule: RampedSchedule, ax: Axes | None = None, *, projected: bool = False) -> Axes:
    """A schedule's bits in time, with one line for each kick.

    Args:
        schedule: A single-qubit schedule.
        ax: The axis to draw on.
        projected: Draw what each kick does, in place of the bits. Kicks are identical, but the moment
            of a kick within the qubit's period sets its axis. The part about the gate's own axis is
            "in phase", and the part at right angles to it is "in quadrature".
    """
    kicks = kick_places(schedule)
    times = kick_ticks(schedule.bitstream) / schedule.clock_frequency * 1e9
    ax = _draw_shares(times, kicks, ax) if projected else _draw_bits(times, kicks, ax)
    return legend(ax) if len(times) else ax


def _draw_bits(times: np.ndarray, kicks: KickPlaces, ax: Axes | None) -> Axes:
    ax = axis(ax, "Time (ns)", "Bit")
    for part, (label, shade) in SCHEDULE_PARTS.items():
        if (chosen := kicks.parts == part).any():
            ax.vlines(times[chosen], 0, 1, color=shade, linewidth=1.2, label=label)
    ax.axhline(0, color=GREY, linewidth=0.6)
    ax.set_yticks([0, 1], ["0: no kick", "1: kick"])
    ax.set_ylim(-0.1, 1.15)
    return ax


def _draw_shares(times: np.ndarray, kicks: KickPlaces, ax: Axes | None) -> Axes:
    ax = axis(ax, "Time (ns)", "Share of the kick's rotation")
    in_train, shares = kicks.parts == 0, np.exp(2j * np.pi * kicks.places)
    # A hollow square leaves an equal in-phase part in view.
    dot, square = ("o", 3, "full", CYAN), ("s", 5.5, "none", PINK)
    series = (
        ("train", in_train, shares.real, ("o", 3, "full", SCHEDULE_PARTS[0][1])),
        ("ramp, in phase", ~in_train, shares.real, dot),
        ("ramp, quadrature", ~in_train, shares.imag, square),
        # On a shared clock the train's kicks miss the axis by up to half a window.
        ("train, quadrature", in_train, shares.imag, ("s", 3, "none", PINK)),
    )
    for label, chosen, heights, (shape, size, fill, shade) in series:
        if (shown := chosen & (np.abs(heights) > 1e-9)).any():
            ax.vlines(times[shown], 0, heights[shown], color=shade, linewidth=0.8)
            ax.plot(times[shown], heights[shown], shape, ms=size, fillstyle=fill, color=shade, label=label)
    ax.axhline(0, color=GREY, linewidth=0.6)
    ax.set_ylim(-1.15, 1.15)
    return ax


def plot_populations(data: Populations, ax: Axes | None = None) -> Axes:
    """The result of ``level_populations``, on a logarithmic scale."""
    ax = axis(ax, "Time (ns)", "Population", log=True)
    for level, population in enumerate(data.populations.T[:5]):
        ax.plot(
            data.times * 1e9,
            np.maximum(population, 1e-12),
            color=_LEVEL_COLOURS[level],
            linewidth=1.2,
            label=f"level {level}",
        )
    ax.set_ylim(1e-7, 2)
    return legend(ax, 5)


def plot_spectrum(data: Spectrum | Mapping[str, Spectrum], ax: Axes | None = None) -> Axes:
    """One result of ``spectrum``, or several by label, with the leakage frequency marked."""
    ax = axis(ax, "Frequency (GHz)", "Drive (Fourier sum of kicks)", log=True)
    spectra = {"schedule": data} if isinstance(data, Spectrum) else data
    for index, (label, one) in enumerate(spectra.items()):
        style = ramp_style(_RAMP_LENGTHS[label]) if label in _RAMP_LENGTHS else series_style(index)
        ax.plot(
            one.frequencies / 1e9, one.magnitudes, linewidth=0.9, label=label.replace("$", r"\$"), **style
        )
        ax.plot(
            one.leakage_frequency / 1e9,
            one.at_leakage,
            "o",
            color=style["color"],
            markeredgecolor="white",
            zorder=5,
        )
    for frequency in {one.leakage_frequency for one in spectra.values()}:
        ax.axvline(frequency / 1e9, color=RED, linestyle="--", linewidth=1, label="from level 1 to 2")
    show_from(ax, max(min(0.05, *(one.at_leakage / 2 for one in spectra.values())), 1e-4))
    return legend(ax)


def plot_drive(data: EquivalentDrive, ax: Axes | None = None) -> Axes:
    """The result of ``equivalent_drive``."""
    ax = axis(ax, "Time (ns)", "Rate of rotation (turns per µs)")
    times, in_phase, quadrature = (
        data.times * 1e9,
        data.in_phase / (2e6 * np.pi),
        data.quadrature / (2e6 * np.pi),
    )
    # The two are often equal, so one is an area and the other a line.
    label = "about the gate's axis (in phase)"
    ax.fill_between(times, in_phase, step="mid", color=CYAN, alpha=0.45, linewidth=0, label=label)
    label = f"at right angles (quadrature), as DRAG with c = {data.c:.2f}"
    ax.step(times, quadrature, where="mid", color=PINK, linewidth=1.8, label=label)
    return legend(ax, 2)
