"""The size of what a run leaves out, and whether that is a large share of its error.

A coherent error m that is left out adds, as an amplitude, to the coherent error E that is held. So the
circuit's error moves by up to m + 2 √(m E). Two errors in many dimensions are seldom parallel, so half of
the cross term is taken. But m is a mean over states, and one state can do worse, so m gets a margin.
"""

from __future__ import annotations

import math
from dataclasses import replace

from qiskit_sfq.physics.transmon import decay_rates
from qiskit_sfq.program.operations import Measure, Program
from qiskit_sfq.simulation import costs, limits
from qiskit_sfq.simulation.channels import own_channels
from qiskit_sfq.simulation.choice import choose_method
from qiskit_sfq.simulation.coupled.evolution import timing
from qiskit_sfq.simulation.evolution import Method, Size
from qiskit_sfq.simulation.hardware import Hardware
from qiskit_sfq.simulation.outcome import Outcome
from qiskit_sfq.simulation.settings import Settings

# A run warns if it may be off by more than this share of its error, plus this much.
_LARGE_SHARE = 0.3
_SMALL_ERROR = 1e-4
_MARGIN = 2.0
# Noise that acts between slices is wrong by about this share of its effect.
_SLICED_NOISE = 0.03


def state_left_out(outcome: Outcome, program: Program, hardware: Hardware, settings: Settings) -> Outcome:
    """The outcome with its ``left_out_error``, a sentence that gives it, and any warning."""
    method = outcome.method
    outcome.left_out_error = outcome.lost_weight
    if method.leakage == "jumps":
        own = own_channels(timing(program, hardware).gates, hardware, with_noise=False)
        outcome.left_out_error = leaked = 1 - math.prod(1 - channel.leakage for channel in own)
        outcome.method = method.noting(f"The gates' leakage adds up to about {leaked:.1e}.")
    if not hardware.is_coupled or not (method.coupling or method.size.missed):
        return outcome
    decay, size = _decay_error(program, hardware), method.size
    error = _rough_error(size, program, hardware)
    if outcome.fidelity is not None:
        error = 1 - outcome.fidelity
        size = size._replace(held=max(error - decay, min(size.held, error)))
    sliced = _SLICED_NOISE * min(decay, error) if method.coupling else 0.0
    outcome.left_out_error = gap = float(min(outcome.left_out_error + _gap(size) + sliced, 1.0))
    if gap < 1e-9:
        return outcome
    note = (
        f"What this run leaves out may change the circuit's error by about {gap:.1e} (left_out_error), "
        f"and a probability by about {min(math.sqrt(size.missed) + sliced, 1.0):.1e}."
    )
    outcome.method = outcome.method.noting(note)
    if gap > _tolerance(error):
        advice = ["Small errors can move a larger one by far more than their own size."]
        if _exact_is_better(method, program, hardware, settings):
            advice.append("coupling='exact' leaves out less.")
        outcome.warning = " ".join([note, "That is a large share of the error.", *method.omissions, *advice])
    return outcome


def _exact_is_better(method: Method, program: Program, hardware: Hardware, settings: Settings) -> bool:
    """Whether asking for it would be allowed, would end within half an hour and would miss far less."""
    try:
        exact = choose_method(program, hardware, replace(settings, coupling="exact"))
    except ValueError:
        return False
    is_affordable = costs.work(exact, program, hardware, settings) <= limits.LONG_WORK
    return is_affordable and exact.size.missed < method.size.missed / 2


def is_worth_redoing(done: Method, slower: Method, program: Program, hardware: Hardware) -> bool:
    """Whether a run missed enough for a warning, whatever its state, and another would miss far less."""
    tolerance = _tolerance(_rough_error(done.size, program, hardware))
    return _gap(done.size) > tolerance and slower.size.missed < done.size.missed / 2


def _gap(size: Size) -> float:
    missed = _MARGIN * size.missed
    return missed + math.sqrt(missed * min(size.held, 1.0))


def _tolerance(error: float) -> float:
    return _LARGE_SHARE * error + _SMALL_ERROR


def _rough_error(size: Size, program: Program, hardware: Hardware) -> float:
    """The errors that are known without a fidelity: crosstalk, decay and readout."""
    read = {operation.qubit for operation in program.body.walk() if isinstance(operation, Measure)}
    readout = sum(sum(hardware.qubit(qubit).readout_error) / 2 for qubit in read)
    return min(size.held + _decay_error(program, hardware) + readout, 1.0)


def _decay_error(program: Program, hardware: Hardware) -> float:
    """Roughly, as if each active qubit were in a random state throughout. The harm of kicks counts too."""
    rate = sum(sum(decay_rates(hardware.qubit(qubit).transmon)) / 3 for qubit in program.active)
    _, duration, gates = timing(program, hardware)
    return -math.expm1(-rate * duration - hardware.kick_error(gate.play for gate in gates))
