"""Pictures of schedules and circuits."""

from __future__ import annotations

from collections.abc import Mapping
from typing import TYPE_CHECKING

import numpy as np

from qiskit_sfq.analysis.gates import Populations, RampedSchedule
from qiskit_sfq.analysis.signals import EquivalentDrive, Spectrum, kick_places
from qiskit_sfq.physics.kicks import kick_ticks
from qiskit_sfq.plots.style import GREY, axis, colour, legend, show_from

if TYPE_CHECKING:
    from matplotlib.axes import Axes


def plot_schedule(schedule: RampedSchedule, ax: Axes | None = None) -> Axes:
    """Each kick in time, split into its parts along the axis and in quadrature."""
    kicks, ticks = kick_places(schedule), kick_ticks(schedule.bitstream)
    ax = axis(ax, "Time (ns)", "Share of one kick")
    times, in_train = ticks / schedule.clock_frequency * 1e9, kicks.parts == 0
    shares = np.exp(2j * np.pi * kicks.places)
    # A hollow square leaves an equal in-phase part in view.
    dot, square = ("o", 3, "full"), ("s", 5.5, "none")
    series = (
        ("train", in_train, shares.real, dot),
        ("ramp, in phase", ~in_train, shares.real, dot),
        ("ramp, quadrature", ~in_train, shares.imag, square),
        # On a shared clock the train's kicks miss the axis by up to half a window.
        ("train, quadrature", in_train, shares.imag, ("s", 3, "none")),
    )
    for index, (label, chosen, heights, (shape, size, fill)) in enumerate(series):
        if (shown := chosen & (np.abs(heights) > 1e-9)).any():
            ax.vlines(times[shown], 0, heights[shown], color=colour(index), linewidth=0.8)
            ax.plot(
                times[shown], heights[shown], shape, ms=size, fillstyle=fill, color=colour(index), label=label
            )
    ax.axhline(0, color=GREY, linewidth=0.6)
    ax.set_ylim(-1.15, 1.15)
    return legend(ax) if len(ticks) else ax


def plot_populations(data: Populations, ax: Axes | None = None) -> Axes:
    """The result of ``level_populations``, on a logarithmic scale."""
    ax = axis(ax, "Time (ns)", "Population", log=True)
    for level, population in enumerate(data.populations.T[:5]):
        ax.plot(
            data.times * 1e9,
            np.maximum(population, 1e-12),
            color=colour(level),
            linewidth=1.2,
            label=f"level {level}",
        )
    ax.set_ylim(1e-7, 2)
    return legend(ax, 5)


def plot_spectrum(data: Spectrum | Mapping[str, Spectrum], ax: Axes | None = None) -> Axes:
    """One result of ``spectrum``, or several by label, with the leakage frequency marked."""
    ax = axis(ax, "Frequency (GHz)", "Fourier sum of the kicks, $|S|$", log=True)
    spectra = {"schedule": data} if isinstance(data, Spectrum) else data
    for index, (label, one) in enumerate(spectra.items()):
        ax.plot(
            one.frequencies / 1e9,
            one.magnitudes,
            color=colour(index),
            linewidth=0.9,
            label=label.replace("$", r"\$"),
        )
        ax.plot(
            one.leakage_frequency / 1e9,
            one.at_leakage,
            "o",
            color=colour(index),
            markeredgecolor="white",
            zorder=5,
        )
    for frequency in {one.leakage_frequency for one in spectra.values()}:
        ax.axvline(frequency / 1e9, color=GREY, linestyle="--", linewidth=1, label="leakage, $f_{12}$")
    show_from(ax, max(min(0.05, *(one.at_leakage / 2 for one in spectra.values())), 1e-4))
    return legend(ax)


def plot_drive(data: EquivalentDrive, ax: Axes | None = None) -> Axes:
    """The result of ``equivalent_drive``."""
    ax = axis(ax, "Time (ns)", r"Rabi rate, $\Omega / 2\pi$ (MHz)")
    quadrature = f"quadrature: {data.quadrature_kicks:.2f} kicks on the way up, so c = {data.c:.2f}"
    for index, (label, rates) in enumerate((("in phase", data.in_phase), (quadrature, data.quadrature))):
        ax.step(data.times * 1e9, rates / (2e6 * np.pi), where="mid", color=colour(index), label=label)
    return legend(ax)
