"""The logical error, against closed forms for a code whose only fault is a wrong readout."""

import json
import math
import subprocess
import sys

import pytest
import sinter
import stim
from scipy.stats import binom

from qiskit_sfq import SFQBackend, Transmon, plots, qec
from qiskit_sfq.cli.main import main
from qiskit_sfq.hardware import controller_cost
from qiskit_sfq.qec import logical, logical_counts
from qiskit_sfq.qec.logical_result import round_error
from qiskit_sfq.qec.noise import playable


def vote(count=3):
    """Qubits that are read once, so that the best decoder is a majority vote."""
    detectors = "".join(f"DETECTOR rec[-{k}] rec[-{k + 1}]\n" for k in range(1, count))
    qubits = " ".join(map(str, range(count)))
    return stim.Circuit(f"R {qubits}\nM {qubits}\n{detectors}OBSERVABLE_INCLUDE(0) rec[-1]")


def misreading(chance=0.1, **options):
    return SFQBackend(readout_error=chance, measure_duration=1e-7, **options)


def counted(distance, failures, kick_error=0.0, shots=10**6):
    stats = [sinter.TaskStats("id", "pymatching", {}, shots, failures)]
    return qec.LogicalError(stats, 1, 1, distance, kick_error, None, [])


@pytest.mark.parametrize("count", [3, 5])
def test_a_vote_fails_as_often_as_most_bits_are_wrong(count):
    result = qec.logical_error(vote(count), misreading(), shots=200_000, seed=1)
    exact = binom.sf(count // 2, count, 0.1)
    assert result.error.value == pytest.approx(exact, abs=5 * math.sqrt(exact / 200_000))
    assert (result.shots, result.rounds, result.distance) == (200_000, 1, count)
    assert result.without["readout"].value == 0
    assert result.shares["readout"].value == 1


def test_the_larger_cause_comes_first():
    code = stim.Circuit.generated("repetition_code:memory", distance=3, rounds=3)
    for t1, misread, larger in ((2e-6, 1e-4, "decay"), (1e-3, 0.1, "readout")):
        shares = qec.logical_error(code, misreading(misread, transmon=Transmon(t1=t1)), seed=1).shares
        assert next(iter(shares)) == larger
        assert shares[larger].low > 0.8


def test_rounds_compound_to_the_error_of_a_shot():
    error = round_error(3000, 10_000, rounds=7).value
    assert binom.pmf([1, 3, 5, 7], 7, error).sum() == pytest.approx(0.3)
    assert round_error(10, 10, rounds=4) == pytest.approx((0.5, 0.5, 0.5))


@pytest.mark.parametrize("chance", [1e-4, 3e-3, 0.02, 0.3])
def test_the_interval_holds_the_truth_at_least_95_times_in_100(chance):
    intervals = (round_error(failures, 200, 1) for failures in range(201))
    held = sum(
        binom.pmf(k, 200, chance) for k, (_, low, high) in enumerate(intervals) if low <= chance <= high
    )
    assert held >= 0.95


def test_no_failure_gives_an_upper_limit():
    result = qec.logical_error(vote(), misreading(1e-7), shots=1000, seed=1)
    assert result.error == pytest.approx((0, 0, 1 - 0.025 ** (1 / 1000)))
    assert result.shares == {}
    assert "below 3.68e-03" in str(result)


@pytest.mark.parametrize("name", ["repetition_code:memory", "surface_code:rotated_memory_x"])
@pytest.mark.parametrize(("distance", "rounds"), [(3, 1), (5, 2), (3, 40)])
def test_rounds_and_distance_are_found(name, distance, rounds):
    code = stim.Circuit.generated(name, distance=distance, rounds=rounds)
    assert logical.count_rounds(code) == logical.count_rounds(code.flattened()) == rounds
    assert logical.find_distance(code) == distance


def test_a_qubit_in_two_checks_is_not_two_rounds():
    assert logical.count_rounds(stim.Circuit("REPEAT 4 {\nMPP Z0*Z1 Z1*Z2 X0*X1\n}")) == 4


def test_the_seed_fixes_the_counts_whatever_the_workers(tmp_path):
    script = tmp_path / "no_main_guard.py"
    script.write_text(
        "import stim\nfrom qiskit_sfq.qec import logical_counts as counts\n"
        "counts._WORTH_WORKERS_SECONDS = -1\n"
        "noisy = stim.Circuit('M(0.1) 0 1\\nDETECTOR rec[-1]\\nOBSERVABLE_INCLUDE(0) rec[-2]')\n"
        "for seed, workers in (1, 1), (1, 2), (2, 1):\n"
        "    print(counts.collect([counts.matching_task(noisy, {})], 300_001, seed, workers)[0].errors)\n"
    )
    alone, shared, other = subprocess.check_output([sys.executable, script], text=True).split()
    assert alone == shared != other
    assert int(alone) == pytest.approx(30_000, rel=0.03)


def test_faults_that_matching_cannot_take_are_counted():
    model = stim.DetectorErrorModel("error(0.1) D0 D1 D2\nerror(0.3) D0 D1 ^ D2 L0")
    assert logical_counts.unmatched_share(model) == pytest.approx(0.25)


def test_a_dirtier_driver_gives_a_larger_error():
    code = stim.Circuit.generated("surface_code:rotated_memory_x", distance=3, rounds=3)
    clean, dirty = (
        qec.logical_error(code, misreading(0.01), seed=1, kick_error=error, rounds=6) for error in (0, 1e-4)
    )
    assert (dirty.kick_error, dirty.rounds) == (pytest.approx(1e-4), 6)
    assert dirty.error.low > clean.error.high
    assert "driver" in dirty.without and "driver" not in clean.without


def test_the_controller_is_counted_unless_it_is_declined():
    backend = misreading()
    total = controller_cost(backend.export(playable(vote()))).chip["total"]
    assert qec.logical_error(vote(), backend, shots=10).controller == total and total["junctions"] > 0
    assert qec.logical_error(vote(), backend, shots=10, cost=False).controller is None


def test_a_note_says_why_a_circuit_has_no_controller():
    feedback = stim.Circuit(
        "R 0 1\nH 0\nM 0\nCX rec[-1] 0\nM 0 1\nDETECTOR rec[-1]\nOBSERVABLE_INCLUDE(0) rec[-2]"
    )
    result = qec.logical_error(feedback, misreading(), shots=10, distance=1)
    assert result.controller is None and "not counted" in result.notes[-1]


def test_suppression_factor():
    factor = qec.suppression_factor(
        [counted(3, 8000), counted(3, 10_000), counted(5, 3000), counted(7, 1000)]
    )
    assert factor.value == pytest.approx(3)
    spread = 1.96 * math.sqrt(1 / 18_000 + 1 / 1000) / 2
    assert math.log(factor.high / factor.low) == pytest.approx(2 * spread, rel=0.03)
    with pytest.raises(ValueError, match="two or more distances"):
        qec.suppression_factor([counted(3, 5)])
    with pytest.raises(ValueError, match="failed at distance 5"):
        qec.suppression_factor([counted(3, 5), counted(5, 0)])


def test_plots_show_each_error_and_each_limit():
    results = [counted(3, 900), counted(5, 100), counted(3, 2000, 1e-6), counted(5, 0, 1e-6)]
    lines, labels = plots.plot_logical_error(results).get_legend_handles_labels()
    assert labels == ["clean driver, Λ = 9.0", "kick error 1e-6"]
    assert lines[0].get_ydata() == pytest.approx([9e-4, 1e-4])
    ax = plots.plot_logical_error(results, against="kick_error")
    assert ax.get_legend_handles_labels()[1] == ["distance 3", "distance 5"]
    (limit,) = (line for line in ax.lines if line.get_marker() == "v")
    assert limit.get_xydata()[0] == pytest.approx([1e-6, results[3].error.high])


@pytest.mark.parametrize(
    ("circuit", "options", "message"),
    [
        ("M 0\nDETECTOR rec[-1]", {}, "no OBSERVABLE_INCLUDE"),
        ("M 0\nOBSERVABLE_INCLUDE(0) rec[-1]", {}, "no DETECTOR"),
        (f"{vote()}\nH 0\nM 0\nDETECTOR rec[-1]", {}, "non-deterministic"),
        (f"{vote()}\nREPEAT 200000 {{\nM 0\nDETECTOR rec[-1]\n}}", {}, "fewer rounds"),
        (str(vote()), {"shots": 0}, "shots must be"),
        (str(vote()), {"rounds": 0}, "rounds must be"),
    ],
)
def test_bad_input_is_named(circuit, options, message):
    with pytest.raises(ValueError, match=message):
        qec.logical_error(stim.Circuit(circuit), misreading(), **options)


def test_the_command_gives_what_the_function_does(tmp_path, capsys):
    vote().to_file(tmp_path / "vote.stim")
    table, flags = tmp_path / "counts.csv", "--readout-error 10% --measure-duration 100ns --seed 1 --json"
    words = ["logical", str(tmp_path / "vote.stim"), *flags.split(), "--csv", str(table)]
    assert main(words) == 0
    printed = json.loads(capsys.readouterr().out)
    assert printed == qec.logical_error(vote(), misreading(), seed=1).to_dict()
    assert (printed["format"], printed["version"]) == ("qiskit-sfq-logical", 1)
    whole = sinter.read_stats_from_csv_files(table)[0]
    assert (whole.errors, whole.shots, whole.json_metadata["d"]) == (printed["failures"], 100_000, 3)
    table.write_text("my own notes")
    assert main(words) == 2
    assert table.read_text() == "my own notes"
