"""Which two-qubit gates a backend searches for, and when."""

from concurrent.futures import ThreadPoolExecutor

import pytest
from chips import chip_of
from coupled_oracles import CONTROL, TARGET
from qiskit import QuantumCircuit, transpile
from qiskit.transpiler import TranspilerError

from qiskit_sfq import Coupler, SFQBackend
from qiskit_sfq.search.pair_gate import NoGate
from qiskit_sfq.search.pairs.request import PairRequest

# Two like pairs, which share one search, and a stand-in between them.
CHIP = chip_of(CONTROL, TARGET, CONTROL, TARGET).replace(
    couplers=[Coupler((0, 1), strength=2e6), Coupler((1, 2), error=0.1), Coupler((2, 3), strength=2e6)]
)
BELL = QuantumCircuit(2)
BELL.h(0)
BELL.cx(0, 1)


@pytest.fixture
def searches(monkeypatch):
    made, search = [], PairRequest.gate
    monkeypatch.setattr(PairRequest, "gate", lambda request: made.append(request) or search(request))
    return made


def figures(backend):
    return {pair: (gate.duration, gate.error) for pair, gate in backend.target["cz"].items()}


def test_only_the_gates_in_use_are_searched(searches):
    backend = SFQBackend(chip=CHIP)
    assert len(backend.target["sfq2"]) == 4 and not searches and not backend._controls.tables
    backend.report(transpile(BELL, backend))
    assert len(searches) == 1


def test_nothing_depends_on_what_was_searched_before(searches):
    fresh, used = SFQBackend(chip=CHIP), SFQBackend(chip=CHIP)
    with ThreadPoolExecutor(2) as executor:
        used.build_tables(executor=executor)
    assert len(searches) == 2
    assert figures(fresh) == figures(used)
    assert transpile(BELL, fresh, seed_transpiler=1) == transpile(BELL, used, seed_transpiler=1)


def test_a_coupler_that_is_plainly_too_weak_is_left_out():
    backend = SFQBackend(chip=CHIP.replace(couplings={(0, 1): 2e6, (2, 3): 2e4}))
    with pytest.warns(UserWarning, match=r"\(2, 3\): The coupling is too weak"):
        assert set(backend.target["cz"]) == {(0, 1), (1, 0)}


def test_a_coupler_that_turns_out_to_have_no_gate_is_named_each_time(monkeypatch):
    monkeypatch.setattr(PairRequest, "gate", lambda _: NoGate("It is unlucky."))
    backend = SFQBackend(chip=CHIP)
    for _ in range(2):
        with pytest.raises(TranspilerError, match="qubits 2 and 3 have no .* It is unlucky.*initial_layout"):
            transpile(BELL, backend, initial_layout=[2, 3])
    assert figures(backend) == figures(SFQBackend(chip=CHIP))
