"""Measure every speed and quality target: ``python benchmarks/run.py [NAME ...]``."""

import os
import sys
import tempfile
import warnings


def main(names: list[str]) -> int:
    # One thread for us and for every peer, set before NumPy loads.
    for variable in ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "RAYON_NUM_THREADS"):
        os.environ[variable] = "1"
    import calibration
    import codes
    import controller
    import coupled
    import design
    import detector_rates
    import driver
    import estimates
    import layers
    import loops
    import neighbours
    import planning
    import quality
    import shared_clock
    import simulating
    import speed
    import two_qubit
    from tabulate import tabulate

    warnings.simplefilter("ignore")
    groups = {"Speed": speed.ALL, "Quality": quality.ALL, "Two-qubit gates": two_qubit.ALL}
    groups["Shared clock"] = shared_clock.ALL
    groups["Neighbours"] = neighbours.ALL
    groups["Estimates"] = estimates.ALL
    groups["Diagnosis"] = design.ALL
    groups["Whole circuits"] = layers.ALL
    groups["Planning"] = planning.ALL
    groups["Loops"] = loops.ALL
    groups["The driver"] = driver.ALL
    groups["Calibration"] = calibration.ALL
    groups["Simulation"] = simulating.ALL
    groups["Coupled qubits"] = coupled.ALL
    groups["Controller"] = controller.ALL
    groups["Codes"] = codes.ALL
    groups["Detectors"] = detector_rates.ALL
    known = [benchmark.__name__ for group in groups.values() for benchmark in group]
    if unknown := set(names) - set(known):
        print(f"unknown benchmark {min(unknown)}; choose from {', '.join(known)}", file=sys.stderr)
        return 2
    with tempfile.TemporaryDirectory() as cache:
        # Whole chips take minutes to search, so a kept cache may be given. Cold timings make their own.
        os.environ["QISKIT_SFQ_CACHE"] = os.environ.get("BENCHMARK_CACHE", cache)
        for title, group in groups.items():
            rows = []
            for benchmark in (b for b in group if not names or b.__name__ in names):
                print(f"measuring {benchmark.__name__}", file=sys.stderr)
                try:
                    for row in benchmark():
                        rows.append(row.cells())
                        # A whole run takes hours, so nothing is lost if it is stopped.
                        print("   ", *rows[-1], sep=" | ", file=sys.stderr, flush=True)
                except ImportError as error:
                    rows.append([benchmark.__name__, "", str(error), "", "", "NOT RUN"])
            if rows:
                headers = [title, "Ours", "Beside", "Ratio or figure", "Target", ""]
                print(
                    tabulate(rows, headers, tablefmt="github", disable_numparse=True), end="\n\n", flush=True
                )
    return 0


if __name__ == "__main__":
    sys.exit(main(sys.argv[1:]))
