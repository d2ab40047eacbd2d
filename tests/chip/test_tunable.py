"""Tunable couplers at idle, against dense matrices that keep every coupler."""

import re
from dataclasses import replace
from itertools import combinations
from pathlib import Path

import numpy as np
import pytest
from coupled_oracles import CLOCK, Plain, train
from qiskit.transpiler import CouplingMap
from scipy.sparse import diags, identity, kron
from scipy.sparse.linalg import eigsh

from qiskit_sfq import (
    Chip,
    Coupler,
    SFQBackend,
    Transmon,
    TunableCoupler,
    calibrate,
    plan_frequencies,
)
from qiskit_sfq.chip.pattern import BANDS
from qiskit_sfq.coupling.pair import bare_pair, coupler_excitation, pair_player
from qiskit_sfq.coupling.zz import static_zz
from qiskit_sfq.search.shared.windows import bad_bands

ROOT = Path(__file__).parents[2]
QUBITS, COUPLERS = ROOT / "examples/tunable_qubits.csv", ROOT / "examples/tunable_couplers.csv"
UPPER, LOWER = Transmon(5.27e9, -210e6), Transmon(4.62e9, -240e6)
TUNABLE = TunableCoupler(6.74e9, -370e6, strengths=(122e6, 105e6), idle_flux=0.0)


def star(middle, ends, tunable=TUNABLE, strength=8e6):
    couplers = [Coupler((0, q), strength=strength, tunable=tunable) for q in range(1, len(ends) + 1)]
    return Chip([middle, *ends], clock_frequency=CLOCK, couplers=couplers)


def whole(chip, levels, coupler_levels):
    """The oracle's arguments for a chip at zero flux, with the couplers after the qubits."""
    parts = [(q.transmon.frequency, q.transmon.anharmonicity, n) for q, n in zip(chip.qubits, levels)]
    couplings = {coupler.qubits: coupler.strength for coupler in chip.couplers}
    for coupler in chip.couplers:
        if own := coupler.tunable:
            couplings |= {(q, len(parts)): j for q, j in zip(coupler.qubits, own.strengths)}
            parts.append((own.frequency, own.anharmonicity, coupler_levels))
    return parts, couplings


def test_the_reference_cell_has_its_frequencies_and_zz():
    chip = star(UPPER, [LOWER])
    frequencies = [chip.dressed(q).transmon.frequency for q in (0, 1)]
    assert frequencies == pytest.approx([5_258_758_020, 4_613_897_440], abs=20)
    assert static_zz(chip, 0, 1) == pytest.approx(-10_589, abs=20)
    assert chip.cell(0, 1)[:4] == (*chip.qubits, 8e6, TUNABLE)
    assert chip.cell(1, 0).tunable.strengths == (105e6, 122e6)


@pytest.mark.parametrize("mixed", [False, True])
def test_a_chain_of_three_has_the_levels_of_its_full_hamiltonian(mixed):
    chip = star(replace(UPPER, levels=5), [replace(LOWER, levels=3), Transmon(4.66e9, -240e6, 3)])
    if mixed:
        near = Transmon(5.18e9, -250e6, 4)
        chip = chip.replace(
            qubits=[*chip.qubits[:2], near], couplers=[chip.couplers[0], Coupler((0, 2), strength=2e6)]
        )
    plain = Plain(*whole(chip, [q.transmon.levels for q in chip.qubits], 4))

    def index(*excited):
        return np.ravel_multi_index([excited.count(q) for q in range(len(plain.shape))], plain.shape)

    def energy(*excited):
        return plain.energies.flat[index(*excited)]

    for q in range(3):
        own = chip.dressed(q)
        assert own.transmon.frequency == pytest.approx(energy(q), abs=300)
        assert own.transmon.anharmonicity == pytest.approx(energy(q, q) - 2 * energy(q), abs=2e4)
        element = plain.dressed[:, index(q)].conj() @ plain.charges[q] @ plain.dressed[:, 0]
        assert own.kick_angle == pytest.approx(0.03 * abs(element), rel=1e-5)
    for q in (1, 2):
        assert static_zz(chip, 0, q) == pytest.approx(energy(0, q) - energy(0) - energy(q), rel=0.03)


def test_four_couplers_shift_a_qubit_as_in_the_full_hamiltonian():
    ends = [Transmon(f, -240e6, 3) for f in (4.58e9, 4.60e9, 4.62e9, 4.64e9)]
    chip = star(replace(UPPER, levels=5), ends)
    parts, couplings = whole(chip, (5, 3, 3, 3, 3), 4)
    transmons = [Transmon(*part) for part in parts]
    labels = np.indices([t.levels for t in transmons]).reshape(len(parts), -1)

    def widened(matrices):
        total = identity(1)
        for place, transmon in enumerate(transmons):
            total = kron(total, matrices.get(place, identity(transmon.levels)), "csr")
        return total

    matrix = diags(sum(t.energies[own] for t, own in zip(transmons, labels)))
    for pair, j in couplings.items():
        matrix = matrix - j * widened({q: transmons[q].charge.imag for q in pair})
    lowest = []
    # The ground state is the lowest even one, and the upper qubit is the fifth odd one.
    for parity, count in ((0, 1), (1, 5)):
        kept = np.flatnonzero((labels.sum(axis=0) % 2 == parity) & (labels.sum(axis=0) < 8))
        block = matrix.tocsr()[kept][:, kept]
        lowest.append(eigsh(block, count, which="SA", v0=np.ones(len(kept)), ncv=40, tol=1e-10)[0].max())
    assert chip.dressed(0).transmon.frequency == pytest.approx(lowest[1] - lowest[0], abs=1e3)


def test_flux_scales_the_josephson_energy_and_the_charge():
    (rest, one), (biased, factor) = TUNABLE.transmon(), TUNABLE.transmon(0.25)
    assert one == 1
    assert biased.charging_energy == pytest.approx(rest.charging_energy)
    assert biased.josephson_energy == pytest.approx(rest.josephson_energy / 2**0.5)
    # The sum rule of the charge, which the 0-1 transition nearly fills, makes |n01|² go as f01.
    assert factor**2 == pytest.approx(biased.frequency / rest.frequency, rel=1e-3)


def test_the_pair_model_plays_kicks_as_the_three_transmons_do():
    chip = star(replace(UPPER, levels=5), [replace(LOWER, levels=3)])
    plain, pair = Plain(*whole(chip, (5, 3), 5)), bare_pair(chip, 0, 1)
    bits = train(chip.dressed(0).transmon.frequency, 50)
    after = plain.play([bits], np.eye(75)[:, [0, 15]]).reshape(15, 5, 2)
    assert np.abs(pair_player(*pair).unitary(bits)[:, [0, 3]]) == pytest.approx(np.abs(after[:, 0]), abs=2e-3)
    assert coupler_excitation(pair, bits) == pytest.approx(np.sum(np.abs(after[:, 1:]) ** 2) / 2, rel=0.05)


def test_a_table_counts_what_its_kicks_do_to_a_coupler():
    chip = Chip.with_tunable_couplers([(0, 1), (1, 2)])
    table, pairs = SFQBackend(chip=chip).table(1), [bare_pair(chip, 1, end) for end in (0, 2)]
    chosen = np.random.default_rng(0).integers(1, len(table.crosstalk), 40)
    played = [table.space.schedule(row).bitstream for row in table.candidates.rows[chosen]]
    excited = [sum(coupler_excitation(pair, bits) for pair in pairs) for bits in played]
    assert 1 / 2 < table.crosstalk[chosen].mean() / np.mean(excited) < 2
    assert np.corrcoef(excited, table.crosstalk[chosen])[0, 1] > 0.7


def test_the_idle_flux_has_the_least_zz_and_the_real_chip_keeps_it():
    high = TunableCoupler(7.6e9, -370e6, strengths=(130e6, 112e6))
    chip = star(UPPER, [LOWER], high)
    chosen = chip.tunable(0, 1).idle_flux
    others = [
        star(UPPER, [LOWER], replace(high, idle_flux=flux)) for flux in (0, chosen - 0.02, chosen + 0.02)
    ]
    assert abs(static_zz(chip, 0, 1)) < min(abs(static_zz(other, 0, 1)) for other in others)
    drifted = star(replace(UPPER, frequency=5.4e9), [LOWER], high)
    assert drifted.tunable(0, 1).idle_flux != chosen
    for real in ({"actual_chip": drifted}, {"actual_transmon": [q.transmon for q in drifted.qubits]}):
        assert SFQBackend(chip=chip, **real).actual_chip.tunable(0, 1).idle_flux == chosen
    with pytest.raises(ValueError, match="differs from the designed chip in couplers"):
        SFQBackend(chip=chip, actual_chip=chip.replace(couplings={(0, 1): 8e6}))


def test_strengths_follow_the_order_of_the_qubits():
    backwards = Coupler((1, 0), tunable=replace(TUNABLE, strengths=(105e6, 122e6)))
    assert backwards == Coupler((0, 1), strength=0.0, tunable=TUNABLE)
    chip = Chip([UPPER, LOWER], clock_frequency=CLOCK, couplers=[backwards])
    assert chip.neighbours(0) == {1: 0.0}
    assert "1 tunable coupler of 6.74 GHz" in str(chip)
    assert chip.with_stand_ins().couplers == (Coupler((0, 1)),)


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"frequency": 6.74}, "the tunable coupler: frequency must be between"),
        ({"strengths": 122e6}, "J to each of its two qubits"),
        ({"strengths": (122, 105)}, "the unit is Hz"),
        ({"idle_flux": 0.45}, "idle_flux: a flux of 0.45 quanta"),
        ({"flux_step": 0}, "flux_step"),
        ({"steps": 0}, "steps"),
        ({"rise_time": 50}, "rise_time"),
        ({"t1": 1e-5, "t2": 1e-4}, "t2 must be at most"),
        ({"frequency": 5.3e9, "anharmonicity": -250e6}, "tunable coupler of qubits 0 and 1 mixes"),
    ],
)
def test_a_bad_coupler_is_refused(changes, message):
    with pytest.raises(ValueError, match=re.escape(message)):
        star(UPPER, [LOWER], replace(TUNABLE, **changes))


def test_files_and_spreadsheets_hold_tunable_couplers(tmp_path):
    chip = Chip.from_csv(QUBITS, COUPLERS, clock_frequency=CLOCK)
    assert chip.couplers[0].tunable == replace(TUNABLE, idle_flux=0.05, rise_time=50e-12, t1=60e-6, t2=40e-6)
    assert chip.couplers[1].tunable.idle_flux is None
    chip.save(tmp_path / "chip.json")
    assert Chip.load(tmp_path / "chip.json") == chip
    chip = chip.replace(names=None)
    assert Chip.load(ROOT / "tests/data/v4/chip.json") == chip
    assert (chip.to_dict()["version"], chip.with_stand_ins().to_dict()["version"]) == (3, 1)
    data = chip.to_dict()
    del data["couplers"][1]["tunable"]["strengths"]
    with pytest.raises(ValueError, match='entry 2 of "couplers": tunable: it lacks "strengths"'):
        Chip.from_dict(data)
    (tmp_path / "couplers.csv").write_text(COUPLERS.read_text().replace(",104,", ",,"))
    with pytest.raises(ValueError, match='row 3: its tunable coupler needs a value under "J A'):
        Chip.from_csv(QUBITS, tmp_path / "couplers.csv", clock_frequency=CLOCK)


def test_each_strength_goes_with_its_qubit_in_any_order_of_columns(tmp_path):
    rows = [",".join(line.split(",")[::-1]) for line in COUPLERS.read_text().splitlines()]
    (tmp_path / "couplers.csv").write_text("\n".join(rows))
    chip = Chip.from_csv(QUBITS, tmp_path / "couplers.csv", clock_frequency=CLOCK)
    assert [coupler.tunable.strengths for coupler in chip.couplers] == [(122e6, 105e6), (104e6, 120e6)]


def test_measured_frequencies_come_back():
    chip = Chip.from_csv(QUBITS, COUPLERS, clock_frequency=CLOCK, dressed=True)
    assert [chip.dressed(q).transmon.frequency for q in range(3)] == pytest.approx(
        [5.27e9, 4.62e9, 5.29e9], abs=1
    )


@pytest.mark.parametrize(
    ("edges", "most"), [(CouplingMap.from_line(30), 4), (CouplingMap.from_grid(2, 3), 7)]
)
def test_the_ready_chip_repeats_a_few_good_cells(edges, most):
    chip = Chip.with_tunable_couplers(edges, t1=280e-6, t2=170e-6, kick_loss=1e-6)
    assert {coupler.qubits for coupler in chip.couplers} == {tuple(sorted(edge)) for edge in edges}
    frequency = [chip.dressed(q).transmon.frequency for q in range(chip.num_qubits)]
    cells = {chip.cell(*sorted(c.qubits, key=frequency.__getitem__)) for c in chip.couplers}
    assert len(cells) <= most
    assert {(cell.first.kick_loss, cell.tunable.t1) for cell in cells} == {(1e-6, 280e-6)}
    for qubit in range(chip.num_qubits):
        assert chip.dressed(qubit).kick_angle == 0.03
        for other in chip.neighbours(qubit):
            assert 590e6 <= abs(frequency[qubit] - frequency[other]) <= 730e6
            assert abs(static_zz(chip, qubit, other)) < 15e3
        assert all(
            abs(frequency[a] - frequency[b]) >= 20e6 for a, b in combinations(chip.neighbours(qubit), 2)
        )


def test_no_ready_frequency_is_in_a_bad_band():
    assert not [f for a, band in BANDS for f in band if bad_bands(Transmon(f, a), 0.03, CLOCK)]


def test_a_ring_of_odd_length_gets_a_third_band():
    chip = Chip.with_tunable_couplers([(0, 1), (1, 2), (2, 0)])
    assert {chip.dressed(q).transmon.frequency for q in range(3)} == {4.61e9, 5.26e9, 5.91e9}


@pytest.mark.parametrize(
    ("edges", "message"),
    [
        (list(combinations(range(4), 2)), "all 3 are taken"),
        ([(0, q) for q in range(1, 8)], "too many"),
        ([], "at least one pair"),
        ([(0, 0)], "different qubits"),
    ],
)
def test_a_map_with_no_ready_chip_is_refused(edges, message):
    with pytest.raises(ValueError, match=message):
        Chip.with_tunable_couplers(edges)


def test_calibration_and_planning_say_that_they_cannot():
    chip = star(UPPER, [LOWER])
    with pytest.raises(ValueError, match="calibrate cannot yet handle a chip with tunable couplers"):
        calibrate(SFQBackend(chip=chip))
    with pytest.raises(ValueError, match="plan_frequencies cannot yet handle"):
        plan_frequencies(chip, spread=1e6)
