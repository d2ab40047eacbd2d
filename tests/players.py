"""Running the player, in Amaranth's simulator and in Icarus. Each gives every qubit's ticks and strobes."""

import subprocess

from amaranth.hdl import Cat, ClockDomain, Module
from amaranth.lib.memory import Memory
from amaranth.sim import Simulator

from qiskit_sfq.hardware.decoder import Decoder
from qiskit_sfq.hardware.memories import STROBES, channels_of


def expected(image):
    strobes = {memory.qubit: set() for memory in image.qubits}
    clocks = {m.qubit: m.clock_frequency or m.frequency * m.clock_multiple for m in image.qubits}
    for name, (qubit, *_), start in image.events:
        if name in ("measure", "reset"):
            strobes[qubit].add((round(start * clocks[qubit]), name))
    return {qubit: (ticks, strobes[qubit]) for qubit, ticks in image.bitstreams().items()}


def in_amaranth(image, folder, narrow=False):
    return {channel.qubit: _simulate(channel) for channel in channels_of(image, narrow)}


def _simulate(channel):
    m, rows = Module(), []
    m.domains.sync = ClockDomain()
    m.submodules.decoder = decoder = Decoder(channel.shape)
    for memory in (memory for memory in channel.memories if memory.bits):
        reader, init = decoder.readers[memory.port.name], [int(line, 2) for line in memory.lines()]
        m.submodules += (rom := Memory(shape=memory.width, depth=len(init), init=init))
        port = rom.read_port(domain="comb")
        fields = Cat(reader[name][:width] for name, width in reversed(memory.port.fields))
        m.d.comb += [port.addr.eq(reader.address), fields.eq(port.data)]

    async def bench(context):
        async for _, _, *outputs in context.tick().sample(*decoder.outputs.values()):
            rows.append(outputs)
            if len(rows) > channel.ticks:
                break

    simulator = Simulator(m)
    simulator.add_clock(1e-6)
    simulator.add_testbench(bench)
    simulator.run()
    strobes = {(tick, name) for tick, row in enumerate(rows) for name, bit in zip(STROBES, row[1:]) if bit}
    return "".join(str(row[0]) for row in rows[:-1]), strobes


def in_icarus(image, folder, narrow=False):
    image.save_verilog(folder, narrow_accumulator=narrow)
    run = subprocess.run("iverilog *.v && vvp a.out", shell=True, cwd=folder, capture_output=True, text=True)
    assert run.returncode == 0 and "warning" not in (run.stdout + run.stderr).lower(), run.stdout + run.stderr
    assert "PASSED" in run.stdout
    played = {}
    for qubit in (memory.qubit for memory in image.qubits):
        lines = map(str.split, (folder / f"q{qubit}.strobes").read_text().splitlines())
        played[qubit] = (folder / f"q{qubit}.played").read_text(), {(int(tick), name) for tick, name in lines}
    return played
