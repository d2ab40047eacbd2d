"""Speed and memory of searching, transpiling and reporting, each beside a peer or a baseline.

"Cold" means that nothing was cached. "Warm" means that the table was built and the circuit is repeated.
"""

from __future__ import annotations

import sys
import time
import tracemalloc
from collections.abc import Iterator
from functools import partial

import numpy as np
from measure import (
    PEAK_MB,
    Row,
    best_time,
    fresh_python,
    haar_blocks,
    in_new_process,
    mixed_circuit,
    seconds,
    timed_row,
)
from qiskit import transpile

from qiskit_sfq import Alphabet, SFQBackend, Transmon, analysis, build_table
from qiskit_sfq.search.alphabets.defaults import searched_alphabets


def search() -> Iterator[Row]:
    rng = np.random.default_rng(0)
    left, right = (
        rng.normal(size=(rows, 2 * columns)).view(complex) for rows, columns in ((98304, 7), (7, 112))
    )
    product = best_time(lambda: left @ right)
    ours = best_time(lambda: build_table(alphabet="paper", cache=False))
    yield timed_row("Build the 8x five-cycle table (cold)", ours, "one matrix product", product, ("<=", 20))
    devices = iter([Transmon(frequency, -310e6) for frequency in (4.6e9, 4.77e9, 4.85e9, 5.1e9, 5.3e9)])
    new = float(np.median([best_time(lambda: build_table(next(devices), cache=False), 1) for _ in range(5)]))
    yield timed_row(
        "Build a new device's default table (cold)", new, "one matrix product", product, ("<=", 8)
    )
    (peak,) = in_new_process(
        f"import qiskit_sfq; qiskit_sfq.build_table(alphabet='paper', cache=False); {PEAK_MB}"
    )
    yield Row("Its process's peak memory (MiB)", f"{peak:.0f} MiB", "", peak, ("<=", 500))
    positions = searched_alphabets(8)[23].families[0].positions
    words = [" ".join(words) for words in (positions[0], *positions)]
    taken, peak = in_new_process(
        "import time, qiskit_sfq as q; start = time.perf_counter()\n"
        f"q.build_table(alphabet=q.Alphabet.per_position({words}), cache=False)\n"
        f"print(time.perf_counter() - start); {PEAK_MB}"
    )
    times = Alphabet.per_position(words).families[0].size / 8**5
    yield timed_row(
        f"Build a 32-bit table, in {peak:.0f} MiB (cold)",
        taken,
        f"{times:.0f} five-cycle tables",
        times * ours,
        None,
    )


def cold_start() -> Iterator[Row]:
    code = """
import time
from qiskit import QuantumCircuit, transpile
start = time.perf_counter()
circuit = QuantumCircuit(2); circuit.h(0); circuit.cx(0, 1); circuit.measure_all()
{}
print(time.perf_counter() - start)
"""
    sfq = "from qiskit_sfq import SFQBackend; b = SFQBackend(); str(b.report(transpile(circuit, backend=b)))"
    plain = "transpile(circuit, basis_gates=['rx', 'ry', 'rz', 'cz'])"

    def first_times(python: str) -> list[float]:
        return [min(in_new_process(code.format(job), python)[0] for _ in range(5)) for job in (sfq, plain)]

    with fresh_python() as python:
        ours, theirs = first_times(python)
    beside = "Qiskit's own first transpile"
    yield Row(
        "Cold start after importing Qiskit (s)",
        seconds(ours),
        f"{beside}: {seconds(theirs)}",
        ours,
        ("<=", 0.5),
    )
    # Qiskit's first transpile imports the plugins of every installed package, whatever the backend.
    ours, theirs = first_times(sys.executable)
    yield timed_row("The same among other Qiskit plugins (cold)", ours, beside, theirs, None)


def transpiling() -> Iterator[Row]:
    backend = SFQBackend()
    backend.table()
    circuits = [mixed_circuit(10, 10_000, seed) for seed in range(5)]
    ours, plain = (
        min(best_time(partial(transpile, circuit, **how), 1) for circuit in circuits)
        for how in ({"backend": backend}, {"basis_gates": ["rx", "ry", "rz", "cz"]})
    )
    name = "Transpile 10,000 gates (new angles, table built)"
    yield timed_row(name, ours, "to rx, ry, rz, cz", plain, ("<=", 2))
    blocks = haar_blocks(500)
    each = best_time(lambda: transpile(blocks, backend, optimization_level=3), 3) / 500
    yield Row("Level 3, for each block (warm, ms)", seconds(each), "", each * 1e3, ("<=", 2))


def scaling() -> Iterator[Row]:
    backend = SFQBackend()
    sources = [mixed_circuit(4, gates) for gates in (30_000, 3_000)]
    lowered = [transpile(source, backend) for source in sources]
    jobs = {
        "transpile": (partial(transpile, backend=backend), sources),
        "run": (partial(backend.run, levels=3), lowered),
        "report": (backend.report, lowered),
    }
    for name, (job, circuits) in jobs.items():
        long, short = (best_time(partial(job, circuit)) for circuit in circuits)
        yield timed_row(f"{name}, 30,000 gates (warm)", long, "3,000 gates", short, ("<=", 12))


def million_gates() -> Iterator[Row]:
    backend = SFQBackend()
    tenth = transpile(
        mixed_circuit(1000, 100_000).remove_final_measurements(inplace=False), backend, optimization_level=0
    )
    whole = tenth.copy_empty_like()
    for _ in range(10):
        whole.compose(tenth, inplace=True)
    long, short = (best_time(partial(backend.report, circuit), 2) for circuit in (whole, tenth))
    yield timed_row("report, 1,000 qubits, a million gates (warm)", long, "100,000 gates", short, ("<=", 12))
    peaks = []
    for circuit in (whole, tenth):
        tracemalloc.start()
        backend.report(circuit)
        peaks.append(tracemalloc.get_traced_memory()[1] / 2**20)
        tracemalloc.stop()
    yield Row(
        "Its memory",
        f"{peaks[0]:.0f} MiB",
        f"100,000 gates: {peaks[1]:.0f} MiB",
        peaks[0] / peaks[1],
        ("<=", 12),
    )


def robustness() -> Iterator[Row]:
    start = time.perf_counter()
    analysis.robustness(seed=1, progress=False)
    taken = time.perf_counter() - start
    yield Row("Robustness study, 6 x 1,000 samples (cold, s)", seconds(taken), "", taken, ("<=", 60))


_DYNAMICS = """
import time, numpy as np
from qiskit_sfq import DragPulse, build_table, dynamics, gate_error, propagator
from qiskit_sfq.physics.kicks import kick
schedule = build_table(alphabet="paper").lookup(np.pi)
def best(action, repeats):
    times = []
    for _ in range(repeats):
        kick.cache_clear()
        start = time.perf_counter(); unitary = action(); times.append(time.perf_counter() - start)
    return min(times), gate_error(unitary, np.pi).infidelity
ours, error = best(lambda: propagator(schedule.bitstream, kick_width=1e-12), 20)
# The loosest tolerance that still gives the error to 1e-6.
for tolerance in 10.0 ** -np.arange(3, 12):
    theirs, solved = best(lambda: dynamics.solve(schedule, tolerance=tolerance), 2)
    if abs(solved - error) < 1e-6:
        break
pulse = DragPulse(np.pi, 21.4e-9)
def miss(gate): return gate_error(gate, np.pi).infidelity
gaps = [miss(dynamics.solve(gate)) - miss(gate) for gate in (schedule, pulse)]
print(ours, theirs, *np.abs(gaps))
"""


def against_dynamics() -> Iterator[Row]:
    with fresh_python("[dynamics]") as python:
        ours, theirs, kicks, drag = in_new_process(_DYNAMICS, python)
    yield timed_row(
        "One gate of 1 ps kicks: times faster (cold)", ours, "qiskit-dynamics, tuned", theirs, (">=", 1000)
    )
    yield Row("Instantaneous against 1 ps kicks: gap in error", "", "qiskit-dynamics", kicks, ("<=", 1e-6))
    yield Row("DRAG: gap in error", "", "qiskit-dynamics", drag, ("<=", 1e-7))


ALL = [
    search,
    cold_start,
    transpiling,
    scaling,
    million_gates,
    robustness,
    against_dynamics,
]
