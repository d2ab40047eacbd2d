from dataclasses import replace

import numpy as np
import pytest
from coupled_oracles import Plain

from qiskit_sfq import Chip, Transmon
from qiskit_sfq.search.pair_gate import PairGate
from qiskit_sfq.search.pairs import drafts, request, tuning
from qiskit_sfq.search.pairs.lengths import Shape, drafts_for, estimated_periods, train_durations
from qiskit_sfq.search.pairs.model import FINE_LEVELS, DrivenPair
from qiskit_sfq.search.pairs.on_chip import error_on_chip
from qiskit_sfq.search.pairs.ramps import best_ramps
from qiskit_sfq.search.pairs.request import longest_duration, pair_request
from qiskit_sfq.search.pairs.search import Trial

LEVELS = 4


def chip_with(spectator, beside=0, strength=3e6, first=4.87e9, **options):
    """A pair on qubits 0 and 1, whose quicker control is 0, and a spectator of one of them."""
    qubits = [Transmon(f, -310e6, levels=LEVELS, **options) for f in (first, 4.77e9, spectator)]
    return Chip(qubits, clock_frequency=40e9, couplings={(0, 1): strength, (beside, 2): 3e6})


def played_with_spectator(chip, schedule, control=0):
    """The error from the spectator's changes of level, and from ZZ, tick by tick on the whole Hamiltonian."""
    qubits = [(qubit.transmon.frequency, -310e6, LEVELS) for qubit in chip.qubits]
    plain = Plain(qubits, {coupler.qubits: coupler.strength for coupler in chip.couplers})
    kept = np.arange(LEVELS**3).reshape((LEVELS,) * 3)[:2, :2, :2].ravel()
    bitstreams = [schedule.bitstream * (qubit == control) for qubit in range(3)]
    states = plain.play(bitstreams, np.eye(LEVELS**3)[:, kept])
    changed = np.abs(states) ** 2 * (np.arange(LEVELS**3)[:, None] % LEVELS != kept % LEVELS)
    block = states[kept]
    relative = block[::2, ::2].conj().T @ block[1::2, 1::2]
    phases = np.angle(np.linalg.eigvals(relative / np.trace(relative)))
    return changed.sum() / 8 - changed[kept].sum() / 40, np.var(phases) / 5


@pytest.mark.parametrize(
    ("spectator", "beside"),
    [(4.79e9, 0), (4.70e9, 0), (4.873e9, 1), (5.177e9, 1)],
    ids=["near the drive", "usual", "exchange with the control", "exchange into level 2"],
)
def test_the_quick_model_of_a_spectator_is_the_whole_hamiltonian(spectator, beside, monkeypatch):
    chip = chip_with(spectator, beside)
    pair = replace(request._directions(pair_request(chip, (0, 1)))[0], kept_levels=FINE_LEVELS)
    alone = replace(pair, spectators=())
    draft = drafts_for(alone, [Shape(3, 40)], [estimated_periods(alone, train_durations(alone)[39], 3)])[0][0]
    (choices,), _ = best_ramps(alone, [draft], drafts.PLAIN_RAMP[None], passes=2, width=32)
    cells = drafts.cell_propagators(pair.models, [draft], choices[:, None])
    gates = [
        drafts.gate_columns(model, drafts.ramp_propagators(own, np.zeros((1, 1, 12), int)), train)
        for model, own, train in zip(pair.models, cells, drafts.train_propagators(pair.models, [draft]))
    ]
    errors = []
    for weight in (0, 1):
        monkeypatch.setattr(tuning, "ZZ_WEIGHT", weight)
        errors.append(
            np.sum(drafts.residuals(pair, gates) ** 2) - np.sum(drafts.residuals(alone, gates) ** 2)
        )
    changes, zz = played_with_spectator(chip, Trial(0, draft, choices, 0.0, 0.0).schedule(40e9))
    assert errors[0] == pytest.approx(changes, rel=0.1, abs=3e-5)
    assert errors[1] - errors[0] == pytest.approx(zz, rel=0.1)


def test_the_gate_spares_a_spectator_that_the_lone_pairs_gate_turns():
    chip = chip_with(4.785e9)
    asked = pair_request(chip, (0, 1))
    gate, lone = asked.gate(), replace(asked, spectators=()).gate()
    spared, turned = (played_with_spectator(chip, g.schedule, g.control)[0] for g in (gate, lone))
    assert gate.error + spared < 5e-4 and turned > 10 * spared
    assert error_on_chip(chip, (0, 1), gate).lasting[2] == pytest.approx(spared, abs=1e-4)
    assert gate.duration <= longest_duration(asked)


def test_lifetimes_need_no_new_search(monkeypatch):
    lasting = pair_request(chip_with(4.785e9), (0, 1)).gate()
    monkeypatch.setattr(request, "search_pair", None)
    gate = pair_request(chip_with(4.785e9, t1=20e-6), (0, 1)).gate()
    assert gate.duration <= lasting.duration and gate.total_error > 10 * gate.error


def test_the_key_depends_on_the_spectator():
    chips = [chip_with(4.7e9), chip_with(4.71e9), chip_with(4.7e9, beside=1)]
    requests = [pair_request(chip, (0, 1)) for chip in chips]
    assert len({replace(requests[0], spectators=other.spectators).key for other in requests}) == 3


def test_a_pair_keeps_its_gate_when_no_gate_suits_the_spectator(monkeypatch):
    search = request.finalists
    monkeypatch.setattr(tuning, "SURVEY_CELLS", [(3,)])
    monkeypatch.setattr(tuning, "SHAPES", 1)

    def spoilt(directions, trials):
        found = search(directions, trials)
        return (
            [replace(f, fit=f.fit._replace(error=0.1)) for f in found] if directions[0].spectators else found
        )

    monkeypatch.setattr(request, "finalists", spoilt)
    asked = pair_request(chip_with(4.701e9, strength=8e6), (0, 1))
    gate = asked.gate()
    assert isinstance(gate, PairGate) and gate.error < 1e-3 and gate.duration <= longest_duration(asked)


def test_the_limit_on_length_leaves_room_for_the_other_control_only_at_a_collision(monkeypatch):
    monkeypatch.setattr(drafts, "play", None)
    for chip, collides in [
        (chip_with(4.7e9, first=4.90e9), False),
        (chip_with(4.7e9, first=4.925e9), True),
        (chip_with(4.775e9, first=4.90e9), True),
        (chip_with(4.905e9, beside=1, first=4.90e9), False),
    ]:
        asked = pair_request(chip, (0, 1))
        other = train_durations(DrivenPair(*asked.transmons[::-1], 3e6, 0.03, 40e9)).min()
        assert (longest_duration(asked) > other) == collides


def test_the_search_keeps_to_the_limit(monkeypatch):
    asked = replace(pair_request(chip_with(4.7e9), (0, 1)), spectators=())
    directions = request._directions(asked)
    limit = 1.1 * train_durations(directions[0]).min()
    monkeypatch.setattr("qiskit_sfq.search.pairs.search.duration_limit", lambda _: limit)
    assert 0.9 * limit < max(trial.duration for trial in request.search_pair(directions)) <= limit
