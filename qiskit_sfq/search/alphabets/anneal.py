"""The search for a better alphabet, by changing one word at a time."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from qiskit_sfq._support import checks
from qiskit_sfq._support.progress import with_progress
from qiskit_sfq._support.threads import one_thread
from qiskit_sfq.physics.channels import decay_error_rate
from qiskit_sfq.physics.transmon import Transmon
from qiskit_sfq.schedules.alphabet import Alphabet, Family, Words
from qiskit_sfq.search.envelope import best_angles, error_curves, floors, on_grid
from qiskit_sfq.search.locked.ramps import ramps_to_search
from qiskit_sfq.search.locked.space import Space
from qiskit_sfq.search.space import EMPTY, join

MAX_MEMORY_BITS = 255
# The tuned numbers of this search. The recipes remake the shipped alphabets only with these values.
# A score looks at this many angles, and keeps a schedule in each bin. Both are much finer than a kick.
_ANGLES, _BINS_PER_RAD = 1000, 600
# A change that is this much worse on the first device is not tried on the others.
_HOPELESS = 0.15
# At first a change that is about this much worse is taken, so that the search can leave a dip.
_TEMPERATURE = 0.015
# Most changes apply to every cycle that shares the word, since that adds no memory.
_EVERYWHERE = 0.7
# A smaller gain could be rounding noise, which would make the result depend on the computer.
_ROUNDING = 1e-7


@one_thread
def search_alphabet(
    start: Alphabet,
    transmon: Transmon | Sequence[Transmon] = Transmon(),
    *,
    kick_angle: float | Sequence[float] = 0.03,
    steps: int = 500,
    max_memory_bits: int = MAX_MEMORY_BITS,
    max_kicks: int = 3,
    seed: int | None = None,
    progress: bool = True,
) -> Alphabet:
    """Improve an alphabet's words for a device, keeping its shape and so its bits per gate.

    The search anneals: it changes one word, in one cycle or in all that share it, and scores the
    table by its mean error over angles plus a fifth of its worst. It returns the best that it saw.

    Args:
        start: The first alphabet. Its sizes, cycles and selectors are kept.
        transmon: The device, or several to serve at once. The first counts for half. If it has a T1
            or a T2, the decay during the ramps is added to its error, which favours short gates.
        kick_angle: One for all devices, or one for each.
        steps: How many changes to try. Each costs less than one table for each device.
        max_memory_bits: The most shared memory that the alphabet may grow to.
        max_kicks: The most kicks in a new word. Every kick adds jitter error.
        seed: Makes the search repeatable.
        progress: Show a bar if it is slow.
    """
    steps, max_kicks = checks.integer("steps", steps), checks.integer("max_kicks", max_kicks, 1)
    if not isinstance(start, Alphabet) or not start.word_sets or start.shared_ramps:
        raise ValueError(f"start must be an Alphabet with a ramp, and no shared ramps, got {start!r}")
    max_memory_bits = checks.integer("max_memory_bits", max_memory_bits, start.memory_bits)
    transmons = [transmon] if isinstance(transmon, Transmon) else list(transmon)
    kicks = list(kick_angle) if isinstance(kick_angle, Sequence) else [kick_angle] * len(transmons)
    if not transmons or len(kicks) != len(transmons):
        raise ValueError(
            f"kick_angle needs one value for each of the {len(transmons)} transmons, got {len(kicks)}"
        )
    spaces = [Space(device, kick, start) for device, kick in zip(transmons, kicks)]
    price = decay_error_rate(transmons[0]) / transmons[0].frequency
    weights = np.array([max(len(spaces) - 1, 1)] + [1] * (len(spaces) - 1))
    rng = np.random.default_rng(seed)

    current = best = start
    scores = np.array([_score(s, _score(s, 1e-4), price if s is spaces[0] else 0.0) for s in spaces])
    lowest = np.average(np.log(scores), weights=weights)
    for step in with_progress(range(steps), steps, "Searching alphabets" if progress else None):
        trial = _mutate(current, rng, max_kicks)
        if trial is None or trial.memory_bits > max_memory_bits:
            continue
        tolerance = -_TEMPERATURE * (1 - step / steps) * math.log(1 - rng.random())
        first = _score(replace(spaces[0], alphabet=trial), scores[0], price)
        if math.log(first / scores[0]) > _HOPELESS + tolerance:
            continue
        others = [_score(replace(s, alphabet=trial), old) for s, old in zip(spaces[1:], scores[1:])]
        new = np.array([first, *others])
        if np.average(np.log(new / scores), weights=weights) < tolerance:
            current, scores = trial, new
            if (level := np.average(np.log(scores), weights=weights)) < lowest - _ROUNDING:
                best, lowest = current, level
    return best


def _score(space: Space, leakage_limit: float, price: float = 0.0) -> float:
    """A quick upper estimate, from the best schedule in each narrow bin of angle."""
    candidates = join([EMPTY, *space.scan(ramps_to_search(space), leakage_limit)])
    found = error_curves(candidates.blocks)
    if price:
        # Only the time beyond a bare train's is the alphabet's doing.
        overhead = space.periods(candidates.rows) - np.abs(best_angles(found)) / space.kick_angle
        found[:, 0] += price * np.maximum(overhead, 0)
    least, bins = floors(found), ((best_angles(found) + np.pi / 2) * _BINS_PER_RAD).astype(int)
    bin_least = np.full(bins.max() + 1, np.inf)
    np.minimum.at(bin_least, bins, least)
    errors = on_grid(found[least == bin_least[bins]], space.span, _ANGLES)
    return float(errors.mean() + errors.max() / 5)


def _mutate(alphabet: Alphabet, rng: np.random.Generator, max_kicks: int) -> Alphabet | None:
    """The alphabet with one word changed, or None if the change is not allowed."""
    places = [(f, p) for f, family in enumerate(alphabet.families) for p in range(len(family.positions))]
    place = places[rng.integers(len(places))]
    old = alphabet.families[place[0]].positions[place[1]]
    which = int(rng.integers(len(old)))
    word = _nearby_word(old[which], rng, max_kicks)
    if word in old or word.count("1") > max_kicks:
        return None
    new: Words = (*old[:which], word, *old[which + 1 :])
    everywhere = rng.random() < _EVERYWHERE
    families = [
        Family(
            tuple(
                new if words == old and (everywhere or (f, p) == place) else words
                for p, words in enumerate(family.positions)
            ),
            family.max_train,
        )
        for f, family in enumerate(alphabet.families)
    ]
    return Alphabet(alphabet.clock_multiple, tuple(families))


def _nearby_word(word: str, rng: np.random.Generator, max_kicks: int) -> str:
    ticks, kind = {i for i, bit in enumerate(word) if bit == "1"}, rng.random()
    if kind < 0.4 and ticks:
        moved = int(rng.choice(sorted(ticks)))
        ticks = ticks - {moved} | {(moved + int(rng.choice([-1, 1]))) % len(word)}
    elif kind < 0.8:
        ticks ^= {int(rng.integers(len(word)))}
    else:
        ticks = set(rng.integers(len(word), size=rng.integers(max_kicks + 1)).tolist())
    return "".join("1" if i in ticks else "0" for i in range(len(word)))
