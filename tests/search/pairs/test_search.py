import pickle
from dataclasses import replace
from itertools import product
from pathlib import Path

import coupled_oracles
import numpy as np
import pytest
from coupled_oracles import Plain
from scipy.linalg import expm

from qiskit_sfq import CoupledTransmons, Transmon
from qiskit_sfq.physics.weyl import nearest_cz
from qiskit_sfq.search.pair_gate import NoGate
from qiskit_sfq.search.pairs import drafts
from qiskit_sfq.search.pairs import request as pair_request
from qiskit_sfq.search.pairs.causes import too_poor
from qiskit_sfq.search.pairs.drafts import PLAIN_RAMP, Draft
from qiskit_sfq.search.pairs.lengths import train_durations
from qiskit_sfq.search.pairs.model import SURVEY_LEVELS, DrivenPair
from qiskit_sfq.search.pairs.ramps import best_ramps, shortest_sums
from qiskit_sfq.search.pairs.request import PairRequest, load_finalists
from qiskit_sfq.search.pairs.search import Trial

CZ = np.diag([1, 1, 1, -1])


def pair(first=4.85e9, second=4.77e9, strength=2e6, clock=40e9, kick_angles=(0.03, 0.03), **both):
    transmons = Transmon(first, -310e6, **both), Transmon(second, -310e6, **both)
    return PairRequest(transmons=transmons, kick_angles=kick_angles, strength=strength, clock_frequency=clock)


def quick_pair(**changes):
    return pair(**{"strength": 5e6, "levels": 3} | changes)


def plain_model(request):
    qubits = [(q.frequency, q.anharmonicity, q.levels) for q in request.transmons]
    model = Plain(qubits, {(0, 1): request.strength}, request.kick_angles)
    return model, [0, 1, model.shape[1], model.shape[1] + 1]


def played_errors(request, gate):
    """The error and the leakage of the gate's word, one tick at a time on the whole Hamiltonian."""
    model, kept = plain_model(request)
    bitstreams = ["", ""]
    bitstreams[gate.control] = type(gate.schedule).from_dict(gate.schedule.to_dict()).bitstream
    block = model.play(bitstreams, np.eye(len(model.tick))[:, kept])[kept]
    target = np.kron(*gate.after) @ CZ @ np.kron(*gate.before)
    population = np.vdot(block, block).real
    return 1 - (abs(np.vdot(target, block)) ** 2 + population) / 20, 1 - population / 4


def test_a_usual_pair_gets_a_short_good_gate_with_the_stated_error():
    gate = pair().gate()
    assert gate.control == 0 and gate.error < 6e-5 and gate.duration < 260e-9
    assert played_errors(pair(), gate) == pytest.approx((gate.error, gate.leakage), abs=1e-8)
    assert gate.total_error == gate.error
    assert "48 bits" in repr(gate) and "first qubit" in repr(gate)


def test_the_second_qubit_drives_on_another_clock_with_its_own_kick(monkeypatch):
    monkeypatch.setattr(coupled_oracles, "CLOCK", 25e9)
    request = pair(4.66e9, 4.87e9, -3e6, clock=25e9, kick_angles=(0.01, 0.04), levels=4)
    gate = request.gate()
    assert gate.control == 1 and gate.error < 2e-4
    assert played_errors(request, gate) == pytest.approx((gate.error, gate.leakage), abs=1e-8)


@pytest.mark.parametrize("options", [{"levels": 2}, {"model": "duffing"}])
def test_other_models_get_a_gate(options):
    request = quick_pair(**options)
    gate = request.gate()
    bitstreams = [gate.schedule.bitstream, ""][:: -1 if gate.control else 1]
    error = CoupledTransmons(request.transmons, {(0, 1): request.strength}).error(bitstreams)
    assert gate.error == pytest.approx(error.infidelity, abs=1e-9) and gate.error < 1e-4


def test_the_error_with_decay_is_that_of_the_master_equation():
    request = quick_pair(first=4.98e9)
    times = (80e-6, 30e-6), (40e-6, 70e-6)
    transmons = [replace(q, t1=t1, t2=t2) for q, (t1, t2) in zip(request.transmons, times)]
    gate = replace(request, transmons=tuple(transmons)).gate()
    model, kept = plain_model(request)
    identity, rates = np.eye(9), np.zeros((81, 81), complex)
    for qubit, (t1, t2) in enumerate(times):
        lowering = model.widen(np.triu(transmons[qubit].charge), qubit)
        for rate, jump in (1 / t1, lowering), (2 / t2 - 1 / t1, model.widen(np.diag([0, 1, 2]), qubit)):
            loss = jump.conj().T @ jump
            rates += rate * (
                np.kron(jump, jump.conj()) - (np.kron(loss, identity) + np.kron(identity, loss.T)) / 2
            )
    wait, kick = expm(rates / 40e9) @ np.kron(model.tick, model.tick.conj()), model.kicks[gate.control]
    ticks = {"0": wait, "1": wait @ np.kron(kick, kick.conj())}
    states = start = np.kron(model.dressed[:, kept], model.dressed[:, kept].conj())
    for bit in gate.schedule.bitstream:
        states = ticks[bit] @ states
    channel, target = start.conj().T @ states, np.kron(*gate.after) @ CZ @ np.kron(*gate.before)
    overlap, population = np.vdot(np.kron(target, target.conj()), channel), channel[::5, ::5].sum()
    assert gate.total_error == pytest.approx(1 - (overlap + population).real / 20, rel=0.01)
    assert gate.total_error > 10 * gate.error


def test_short_lifetimes_choose_the_shortest_gate_of_the_same_search(monkeypatch):
    lasting = pair().gate()
    monkeypatch.setattr(pair_request, "search_pair", None)
    gates = [lasting] + [pair(t1=t1).gate() for t1 in (1e-2, 1e-4, 1e-6, 1e-9)]
    assert gates[3].duration <= gates[2].duration <= lasting.duration
    assert np.all(np.diff([gate.total_error for gate in gates]) > 0) and gates[-1].total_error <= 0.75


@pytest.mark.parametrize(
    ("request_", "cause"),
    [
        (pair(strength=0), "J is 0"),
        (pair(strength=5e4), "too weak"),
        (pair(first=5.9e9), "detuning of 1130 MHz is too large"),
        (pair(first=5.08e9), r"collision.*\|11> with \|20>"),
        (pair(first=4.77e9), "collision.*equal frequencies"),
    ],
)
def test_hopeless_pairs_are_named_without_playing_a_schedule(request_, cause, monkeypatch):
    monkeypatch.setattr(drafts, "play", None)
    with pytest.raises(LookupError, match=cause):
        raise LookupError(request_.gate().cause)


def test_a_poor_gate_is_not_offered():
    found = pair(kick_angles=(1.0, 1.0), levels=5).gate()
    assert isinstance(found, NoGate) and "too coarse" in found.cause


def test_a_collision_names_the_transition():
    low, high = pair(first=4.77e9, second=4.93e9).transmons
    cause = too_poor([DrivenPair(low, high, 2e6, 0.03, 40e9), DrivenPair(high, low, 2e6, 0.03, 40e9)], 0.03)
    assert "half of the second qubit's 0-2 transition is 5 MHz from the first qubit's 0-1" in cause


def test_the_cache_is_read_and_a_damaged_one_costs_only_the_same_search(tmp_path, monkeypatch):
    request, name = quick_pair(levels=2), f"{quick_pair(levels=2).key}.json"
    first = request.gate()
    stored = (pair_request.cache_folder() / name).read_text()

    def gate_from(folder, content):
        (tmp_path / folder).mkdir()
        (tmp_path / folder / name).write_text(content)
        monkeypatch.setenv("QISKIT_SFQ_CACHE", str(tmp_path / folder))
        return pickle.loads(pickle.dumps(pickle.loads(pickle.dumps(request)).gate()))

    assert gate_from("damaged", stored.replace('"control": ', '"control": 1')).schedule == first.schedule
    assert load_finalists(tmp_path / "damaged" / name, request.key)
    monkeypatch.setattr(pair_request, "search_pair", None)
    again = gate_from("sound", stored)
    assert (again.schedule, again.control, again.error) == (first.schedule, first.control, first.error)
    assert np.array_equal([again.before, again.after], [first.before, first.after])
    with pytest.raises(ValueError, match="another pair"):
        load_finalists(tmp_path / "sound" / name, pair().key)


def test_a_cache_that_cannot_be_written_is_no_fault(tmp_path, monkeypatch):
    (tmp_path / "file").touch()
    monkeypatch.setenv("QISKIT_SFQ_CACHE", str(tmp_path / "file"))
    assert "too weak" in pair(strength=5e4).gate().cause


@pytest.mark.parametrize("folder", ["v2", "v3"])
def test_the_stored_sample_still_makes_its_gate(folder):
    path = Path(__file__).parents[2] / "data" / folder / "pair-gates.json"
    gate = load_finalists(path, "sample")[0].gate(pair().transmons)
    assert played_errors(pair(), gate) == pytest.approx((gate.error, gate.leakage), abs=1e-8)


def test_the_key_depends_on_every_value():
    changes = {"first": 4.85e9 + 1, "second": 4.7e9, "strength": 3e6, "clock": 25e9, "levels": 5}
    changes |= {"kick_angles": (0.03, 0.02), "model": "duffing", "t1": 1e-4, "t2": 1e-4}
    assert len({pair().key} | {pair(**{name: value}).key for name, value in changes.items()}) == 10
    assert pair(first=4.85e9 + 1e-6).key == pair().key


@pytest.mark.parametrize("periods", [935, 936])
def test_the_quick_models_error_is_the_exact_one(periods):
    request = pair(levels=4)
    model = DrivenPair(
        *request.transmons, 2e6, 0.03, 40e9, kept_levels=SURVEY_LEVELS._replace(alone=(4, 4, 4, 4))
    )
    draft = Draft(3, 36, periods, round(periods * 2**24 / round(periods * 40e9 / model.frequency)))
    (choices,), (error,) = best_ramps(model, [draft], PLAIN_RAMP[None], passes=1, width=16)
    schedule = Trial(0, draft, choices, error, 0.0).schedule(40e9)
    plain, kept = plain_model(request)
    block = plain.play([schedule.bitstream, ""], np.eye(16)[:, kept])[kept]
    assert error == pytest.approx(nearest_cz(block).error, rel=0.02)


def test_a_weak_drive_has_the_rate_of_perturbation_theory():
    control, target = pair(model="duffing").transmons
    rabi = 1e-3 / (2 * np.pi) * 40e9 * 2 / 256
    rate = 2 * 2e6 * rabi * 310e6 / (80e6 * (310e6 - 80e6))
    assert train_durations(DrivenPair(control, target, 2e6, 1e-3, 40e9))[0] == pytest.approx(
        0.5 / rate, rel=5e-3
    )


@pytest.mark.parametrize("seed", range(5))
def test_a_full_beam_finds_the_shortest_sum(seed):
    rng = np.random.default_rng(seed)
    start, changes = rng.normal(size=(1, 1, 3)), rng.normal(size=(1, 8, 3))
    changes[0, seed] = 0
    every = np.array(list(product((0, 1), repeat=8)))
    best = every[np.linalg.norm(start[0] + every @ changes[0], axis=1).argmin()]
    best[seed] = 0
    assert shortest_sums(start, changes, 256)[0, 0].tolist() == best.astype(bool).tolist()
