"""The commands that take a circuit: report, run, compare, export and cost."""

from __future__ import annotations

from argparse import ArgumentParser, Namespace
from typing import TYPE_CHECKING, Any

from qiskit_sfq._support import checks
from qiskit_sfq._support.files import check_folder
from qiskit_sfq._support.pages import Page, Printable, Table
from qiskit_sfq.cli import values
from qiskit_sfq.cli.device import add_backend_flags, add_one_qubit_flag, backend_from, one_qubit_backend_from
from qiskit_sfq.cli.page import add_html_flag, save_page
from qiskit_sfq.cli.parser import Action, Commands, as_json, given
from qiskit_sfq.cli.stim_file import read_stim
from qiskit_sfq.physics.drag import ENVELOPES
from qiskit_sfq.simulation.settings import COUPLINGS, LEAKAGES, METHODS

if TYPE_CHECKING:
    from qiskit import QuantumCircuit

    from qiskit_sfq.backend.sfq import SFQBackend

_MAX_OUTCOMES = 20
_EXPORTED = {
    "readmemb": ("shared_*.mem", "q[0-9]*_*.mem", "events.mem", "events_repeats.mem"),
    "bitstreams": ("q[0-9]*.bits", "c[0-9]*_[0-9]*.bits"),
    "netlist": ("netlist.v", "cells.v", "testbench.v"),
}
_SIMULATE = "add the simulated fidelity of the final state"


def register(commands: Commands) -> None:
    def command(action: Action, about: str, **file: Any) -> ArgumentParser:
        sub = commands.add(action, about, add_backend_flags)
        sub.add_argument(
            "file", type=values.input_file, metavar="FILE", help="OpenQASM 2 or 3, QPY or .stim", **file
        )
        sub.add_argument(
            "-O", "--optimization-level", type=values.count, choices=range(4), default=2, help="(2)"
        )
        if action is not compare:
            about = "the chip's qubit for each of the circuit's, in order (the transpiler's choice)"
            sub.add_argument("--qubits", type=values.qubit, nargs="+", metavar="N", help=about)
        return sub

    sub = command(report, "fidelities, durations and bit budget of a circuit")
    add_html_flag(sub)
    add = sub.add_argument
    add("--csv", action="store_true", help="print every gate as CSV")
    add("--simulate", action="store_true", help=_SIMULATE)

    add = command(run, "simulate a circuit and count its outcomes").add_argument
    add("--shots", type=values.count, default=1024, metavar="N", help="(1024)")
    add("--seed", type=values.count, metavar="N", help="makes the counts repeatable")
    add("--method", choices=METHODS, help="how the state is held (automatic)")
    add("--leakage", choices=LEAKAGES, help="how the levels above the qubit's are followed (automatic)")
    add("--coupling", choices=COUPLINGS, help="how coupled qubits are simulated (automatic)")

    sub = command(compare, "a bare train, SFQ ramps and DRAG side by side", nargs="?")
    add = sub.add_argument
    add("--angle", type=values.angle, metavar="RAD", help="compare one RY gate instead of a file")
    add_one_qubit_flag(sub)
    add("--drag-duration", type=values.time, metavar="S", help="length of a DRAG pulse (20ns)")
    add("--envelope", choices=ENVELOPES, default="cosine", help="shape of a DRAG pulse (cosine)")
    add("--sample-rate", type=values.rate, default=1e9, metavar="HZ", help="of the waveform generator (1e9)")
    add("--bit-depth", type=values.count, default=14, metavar="N", help="of each I and Q sample (14)")
    add("--simulate", action="store_true", help=_SIMULATE)

    add = command(export, "write a circuit's memory image, bitstreams or player").add_argument
    add("-o", "--output", type=values.output_path, required=True, help="a file for json, else a folder")
    add("--format", choices=("json", *_EXPORTED, "verilog"), default="json", help="(json)")
    add("--narrow-accumulator", action="store_true", help="with --format verilog, use the fewest bits")

    add = command(cost, "junctions and power of the controller that plays a circuit").add_argument
    add("--cells", type=values.input_file, metavar="FILE", help="your cell library, as JSON (RSFQlib 3.0)")
    add("--narrow-accumulator", action="store_true", help="changes nothing: the netlist sizes itself")


def _is_stim(arguments: Namespace) -> bool:
    return ".stim" in map(str.lower, arguments.file.suffixes)


def _read(arguments: Namespace, *, loops: bool = True) -> QuantumCircuit:
    from qiskit_sfq.cli.reading import read_circuit

    if _is_stim(arguments):
        code = read_stim(arguments.file)
        from qiskit_sfq.qec.circuits import translate

        with checks.place(str(arguments.file)):
            circuit = translate(code, loops=loops).circuit
        circuit.name = arguments.file.stem
        return circuit
    circuit = read_circuit(arguments.file)
    if circuit.parameters:
        raise ValueError(
            f"{arguments.file} has unbound parameters: {', '.join(p.name for p in circuit.parameters[:5])}"
        )
    return circuit


def _transpiled(arguments: Namespace, circuit: QuantumCircuit) -> tuple[SFQBackend, QuantumCircuit]:
    from qiskit import transpile

    backend, layout = backend_from(arguments), arguments.qubits
    if layout is not None:
        _check_qubits(layout, circuit.num_qubits, backend.chip.num_qubits)
    if _is_stim(arguments):
        from qiskit_sfq.qec.chips import check_fits, warn_if_measurements_are_ideal

        code = read_stim(arguments.file)
        with checks.place(str(arguments.file)):
            check_fits(code, backend.chip, layout)
        if code.num_detectors:
            warn_if_measurements_are_ideal(backend.actual_chip)
        if layout is None and backend.chip.num_qubits:
            layout = list(range(circuit.num_qubits))
    return backend, transpile(
        circuit,
        backend=backend,
        initial_layout=layout,
        optimization_level=arguments.optimization_level,
        seed_transpiler=0,
    )


def _check_qubits(qubits: list[int], width: int, chip_size: int | None) -> None:
    if chip_size is None:
        raise ValueError("--qubits picks qubits of a chip, so it needs a --chip file that lists them")
    for qubit in qubits:
        checks.integer("each of --qubits", qubit, 0, chip_size - 1)
    if len(qubits) != width or len(set(qubits)) != width:
        raise ValueError(
            f"--qubits needs {width} different qubits, one for each of the circuit's, "
            f"got {' '.join(map(str, qubits))}"
        )


def report(arguments: Namespace) -> str | Printable:
    if arguments.json and arguments.csv:
        raise ValueError("give either --json or --csv")
    backend, circuit = _transpiled(arguments, _read(arguments))
    result = backend.report(circuit, simulate=arguments.simulate)
    if arguments.html:
        from qiskit_sfq.plots import chip_map

        save_page(arguments.html, result, chip_map.of_report(result))
    return result.to_csv().rstrip("\n") if arguments.csv else result


def run(arguments: Namespace) -> str:
    from qiskit_sfq.transpiler.walk import operation_names

    # Each turn of a loop would overwrite the results of the one before.
    source, notes = _read(arguments, loops=False), []
    if not source.num_qubits:
        raise ValueError(f"{arguments.file} has no qubits to run")
    if "measure" not in operation_names(source):
        source.measure_all()
        notes.append("The circuit measures nothing, so every qubit was measured at the end.")
    backend, circuit = _transpiled(arguments, source)
    options = given(arguments, "shots", "method", "leakage", "coupling")
    result = backend.run(circuit, seed_simulator=arguments.seed, **options).result()
    counts = dict(sorted(result.get_counts().items(), key=lambda item: (-item[1], item[0])))
    figures = {key: result.data().get(key) for key in ("leaked_population", "leakage", "lost_weight")}
    about = result.results[0].metadata
    if arguments.json:
        seed = result.results[0].seed_simulator
        return as_json(
            "run",
            {"counts": counts, "shots": arguments.shots, "seed": seed, **figures, **about, "notes": notes},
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


def compare(arguments: Namespace) -> Printable:
    from qiskit_sfq.analysis import comparison

    if (arguments.file is None) == (arguments.angle is None):
        raise ValueError("give either a FILE or --angle")
    if arguments.file is None:
        subject, backend = checks.angle("angle", arguments.angle), one_qubit_backend_from(arguments)
    elif arguments.qubit is None:
        subject, backend = _read(arguments), backend_from(arguments)
    else:
        raise ValueError("--qubit goes with --angle; a FILE is compared on the whole chip")
    options = given(arguments, "envelope", "sample_rate", "bit_depth", "optimization_level", "simulate")
    return comparison.compare(subject, backend, duration=arguments.drag_duration, **options)


def export(arguments: Namespace) -> str:
    if arguments.narrow_accumulator and arguments.format != "verilog":
        raise ValueError("--narrow-accumulator goes with --format verilog")
    if arguments.format != "json":
        from qiskit_sfq.hardware import verilog

        check_folder(arguments.output, _EXPORTED.get(arguments.format, verilog.FILES))
    backend, circuit = _transpiled(arguments, _read(arguments))
    image, output = backend.export(circuit), arguments.output
    if arguments.format == "json":
        image.save(output)
        paths = [output]
    elif arguments.format == "verilog":
        paths = image.save_verilog(output, narrow_accumulator=arguments.narrow_accumulator)
    else:
        paths = getattr(image, f"save_{arguments.format}")(output)
    if arguments.json:
        return as_json("export", {"image_bits": image.bits, "files": list(map(str, paths))})
    return f"The image has {image.bits:,} bits. Wrote {output}" + (
        f" ({len(paths)} files)." if len(paths) > 1 else "."
    )


def cost(arguments: Namespace) -> Printable:
    from qiskit_sfq.hardware import CellLibrary, controller_cost

    cells = CellLibrary.load(arguments.cells) if arguments.cells else None
    backend, circuit = _transpiled(arguments, _read(arguments))
    return controller_cost(
        backend.export(circuit), cells=cells, narrow_accumulator=arguments.narrow_accumulator
    )
