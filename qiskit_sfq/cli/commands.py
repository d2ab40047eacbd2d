"""What each subcommand does. Each returns the text to print."""

from __future__ import annotations

import json
from argparse import Namespace
from pathlib import Path
from typing import TYPE_CHECKING, Any

from qiskit_sfq._pages import Page, Table
from qiskit_sfq.cli.device import backend_from, device_from, table_from
from qiskit_sfq.search.store import write_shipped_tables

if TYPE_CHECKING:
    from qiskit import QuantumCircuit

    from qiskit_sfq.backend.sfq import SFQBackend

_MAX_OUTCOMES = 20


def _read(arguments: Namespace) -> QuantumCircuit:
    from qiskit_sfq.cli.reading import read_circuit

    circuit = read_circuit(arguments.file)
    if circuit.parameters:
        raise ValueError(
            f"{arguments.file} has unbound parameters: {', '.join(p.name for p in circuit.parameters[:5])}"
        )
    return circuit


def _transpiled(arguments: Namespace, circuit: QuantumCircuit) -> tuple[SFQBackend, QuantumCircuit]:
    from qiskit import transpile

    backend = backend_from(arguments)
    return backend, transpile(
        circuit, backend=backend, optimization_level=arguments.optimization_level, seed_transpiler=0
    )


def report(arguments: Namespace) -> str:
    backend, circuit = _transpiled(arguments, _read(arguments))
    result = backend.report(circuit, simulate=arguments.simulate)
    return (
        result.to_json() if arguments.json else result.to_csv().rstrip("\n") if arguments.csv else str(result)
    )


def run(arguments: Namespace) -> str:
    from qiskit_sfq.transpiler.prepare import operation_names

    source, notes = _read(arguments), []
    if not source.num_qubits:
        raise ValueError(f"{arguments.file} has no qubits to run")
    if "measure" not in operation_names(source):
        source.measure_all()
        notes.append("The circuit measures nothing, so every qubit was measured at the end.")
    backend, circuit = _transpiled(arguments, source)
    result = backend.run(
        circuit, shots=arguments.shots, seed_simulator=arguments.seed, method=arguments.method
    ).result()
    counts = dict(sorted(result.get_counts().items(), key=lambda item: (-item[1], item[0])))
    figures = {key: result.data().get(key) for key in ("leaked_population", "leakage", "lost_weight")}
    about = result.results[0].metadata
    if arguments.json:
        seed = result.results[0].seed_simulator
        return json.dumps(
            {"counts": counts, "shots": arguments.shots, "seed": seed, **figures, **about, "notes": notes}
        )
    rows = [
        [key, f"{count:,}", f"{count / arguments.shots:.4f}"]
        for key, count in list(counts.items())[:_MAX_OUTCOMES]
    ]
    if len(counts) > len(rows):
        notes.append(f"These are the commonest {len(rows)} of {len(counts):,} outcomes; --json gives all.")
    if figures["leaked_population"] is not None:
        notes.append(f"Leaked population: {figures['leaked_population']:.2e}. A leaked qubit reads as 1.")
    method = f"{about['method']} with {about['levels']} levels"
    heading = f"Circuit '{circuit.name}', {arguments.shots:,} shots, {method}"
    return Page(
        heading, [Table("", ["outcome", "count", "share"], rows)], notes + about["approximations"]
    ).text()


def compare(arguments: Namespace) -> str:
    from qiskit_sfq.analysis import comparison

    if (arguments.file is None) == (arguments.angle is None):
        raise ValueError("give either a FILE or --angle")
    names = ("envelope", "sample_rate", "bit_depth", "optimization_level", "simulate")
    result = comparison.compare(
        arguments.angle if arguments.file is None else _read(arguments),
        backend_from(arguments),
        duration=arguments.drag_duration,
        **{name: getattr(arguments, name) for name in names},
    )
    return result.to_json() if arguments.json else str(result)


def export(arguments: Namespace) -> str:
    backend, circuit = _transpiled(arguments, _read(arguments))
    image, output = backend.export(circuit), arguments.output
    if output.exists() and output.samefile(arguments.file):
        raise ValueError(f"--output would overwrite the circuit {arguments.file}")
    if arguments.format == "json":
        image.save(output)
        paths = [output]
    else:
        paths = (
            image.save_readmemb(output) if arguments.format == "readmemb" else image.save_bitstreams(output)
        )
    if arguments.json:
        return json.dumps({"image_bits": image.bits, "files": list(map(str, paths))})
    return f"The image has {image.bits:,} bits. Wrote {output}" + (
        f" ({len(paths)} files)." if len(paths) > 1 else "."
    )


def table(arguments: Namespace) -> str:
    if arguments.shipped:
        paths = list(map(str, write_shipped_tables(arguments.shipped)))
        return json.dumps({"files": paths}) if arguments.json else "\n".join(paths)
    found, _ = table_from(arguments)
    lookups = [(angle, found.lookup(angle), float(found.error(angle))) for angle in arguments.angle]
    if arguments.output:
        found.save(arguments.output)
    figures = {name: getattr(found, name) for name in ("bits", "median_error", "worst_error", "exhaustive")}
    if arguments.json:
        rows = [
            {"angle": angle, "error": error, "ramp": " ".join(s.ramp)}
            | {name: getattr(s, name) for name in ("train_length", "axis", "bits", "duration", "bitstream")}
            for angle, s, error in lookups
        ]
        return json.dumps(
            figures | {"alphabet_bits": found.alphabet.memory_bits, "lookups": rows} | found.to_dict()
        )
    cells = [
        [
            f"{angle:.4f}",
            " ".join(s.ramp) or "-",
            *map(str, (s.train_length, s.axis)),
            f"{error:.2e}",
            f"{s.duration * 1e9:.1f}",
            str(s.bits),
        ]
        for angle, s, error in lookups
    ]
    heading = (
        f"{found.transmon.frequency / 1e9:g} GHz, {found.transmon.anharmonicity / 1e6:g} MHz, kick angle "
        f"{found.kick_angle:g}, {found.alphabet.clock_multiple}x clock"
    )
    notes = [
        f"{len(found.schedules)} schedules of up to {found.bits} bits, "
        f"and {found.alphabet.memory_bits} bits of shared alphabet.",
        f"Error over all angles: median {found.median_error:.2e}, worst {found.worst_error:.2e}.",
        *([] if found.exhaustive else ["The search was pruned, so a better schedule may exist."]),
    ]
    return Page(
        heading, [Table("", ["angle", "on-ramp", "train", "axis", "error", "ns", "bits"], cells, 2)], notes
    ).text()


def paper(arguments: Namespace) -> str:
    from tabulate import tabulate

    from qiskit_sfq.plots.paper import reproduce

    device: dict[str, Any] = {"kick_angle": 0.03} | device_from(arguments)
    claims = reproduce(
        Path(arguments.output), samples=arguments.samples, frontier=arguments.frontier, **device
    )
    if arguments.json:
        return json.dumps([{"paper": claim, "computed": ours} for claim, ours in claims])
    return str(tabulate(claims, ["The paper", "We compute"], tablefmt="github", disable_numparse=True))
