"""A result as one web page, with its chip drawn in SVG. It needs no network and no Matplotlib."""

from __future__ import annotations

import base64
import hashlib
from collections.abc import Sequence
from dataclasses import replace
from html import escape

import numpy as np

from qiskit_sfq._support.authorship import signed
from qiskit_sfq._support.pages import Page, duration_text, printable
from qiskit_sfq.chip.chip import Chip
from qiskit_sfq.diagnosis.moves import NO_GATE
from qiskit_sfq.plots.chip_map import MAX_QUBITS, RADIUS, ChipMap, Part
from qiskit_sfq.plots.style import GREENS, GREY, LIGHT_GREY, PURPLE, REDS, error_text

# A coupler's length in the SVG's own units.
_UNIT = 100
_STYLE = """
body { font: 15px/1.4 system-ui, sans-serif; max-width: 64em; margin: 1.5em auto; padding: 0 1em }
h1 { font-size: 1.4em } figure { margin: 1em 0 } td { vertical-align: top } body > div { overflow-x: auto }
svg { display: block; max-width: 100%; height: auto; margin: auto }
text { text-anchor: middle; dominant-baseline: central } g:hover { filter: drop-shadow(0 0 4px black) }
td:not(:last-child) { white-space: nowrap }
figcaption { text-align: center; font-size: 0.9em } figcaption i { display: inline-block; padding: 0.4em 4em }
#tip { position: fixed; max-width: 22em; padding: 0.4em 0.7em; white-space: pre-line; pointer-events: none;
  overflow-wrap: anywhere; background: white; border: 1px solid gray }
#tip::first-line { font-weight: bold }
"""
# Without scripts, the browser shows each part's title after a pause.
_SCRIPT = """
const tip = document.getElementById("tip");
for (const part of document.querySelectorAll("svg g")) {
  const title = part.querySelector("title");
  part.setAttribute("aria-label", title.textContent);
  title.remove();
  part.onpointerenter = part.onfocus = () => {
    tip.textContent = title.textContent;
    tip.hidden = false;
    tip.style.left = 0;
    const box = part.getBoundingClientRect();
    tip.style.left = Math.max(0, Math.min(box.right, innerWidth - tip.offsetWidth - 20)) + "px";
    tip.style.top = Math.max(0, Math.min(box.bottom + 8, innerHeight - tip.offsetHeight)) + "px";
  };
  part.onpointerleave = part.onblur = () => { tip.hidden = true; };
}
"""


def web_page(page: Page, drawn: ChipMap) -> str:
    """The verdict, the chip's picture, and then the tables and notes."""
    digest = base64.b64encode(hashlib.sha256(_SCRIPT.encode()).digest()).decode()
    policy = f"default-src 'none'; style-src 'unsafe-inline'; script-src 'sha256-{digest}'"
    verdict = escape(printable(page.verdict or page.heading))
    rest = page if page.verdict else replace(page, heading="")
    body = f"""<html lang="en"><head><meta charset="utf-8">
<meta http-equiv="Content-Security-Policy" content="{policy}">
<meta name="viewport" content="width=device-width, initial-scale=1">
<title>{verdict}</title><style>{_STYLE}</style></head>
<body><h1>{verdict}</h1>
{_figure(drawn)}
{rest.html()}
<div id="tip" role="tooltip" hidden></div><script>{_SCRIPT}</script></body></html>
"""
    return signed("<!DOCTYPE html>\n", body, "<!-- {} -->")


def _figure(drawn: ChipMap) -> str:
    if not 0 < len(drawn.qubits) <= MAX_QUBITS:
        return f"<p>A picture needs 1 to {MAX_QUBITS:,} qubits, and there are {len(drawn.qubits):,}.</p>"
    places = {qubit: place * [_UNIT, -_UNIT] for qubit, place in drawn.places().items()}
    corner = np.min(list(places.values()), axis=0) - _UNIT / 2
    width, height = np.max(list(places.values()), axis=0) + _UNIT / 2 - corner
    frequencies = drawn.frequencies().values()
    band = min(frequencies) - 0.01, max(frequencies) + 0.01
    shapes = "\n".join([*_couplers(drawn, places), *_qubits(drawn, places, band)])
    keys = [_key("Qubit's frequency", GREENS, f"{band[0]:.2f}", f"{band[1]:.2f} GHz")]
    if drawn.errors():
        limit = f" (limit {error_text(drawn.limit)})" if drawn.limit else ""
        low, high = map(error_text, drawn.scale())
        keys.append(_key(drawn.meaning + limit, REDS, f"{low} or less", f"{high} or more"))
    parts = [*drawn.qubits.values(), *drawn.couplers.values()]
    hints = {
        "Point at a qubit or a coupler for its figures.": True,
        "A ! marks a bad one.": any(part.is_bad for part in parts),
        "Purple joins qubits whose frequencies collide.": drawn.collisions,
        "A dotted coupler has no gate.": any(part.error == NO_GATE for part in drawn.couplers.values()),
    }
    caption = "<br>".join([*keys, " ".join(hint for hint, applies in hints.items() if applies)])
    size = f'viewBox="{corner[0]:.0f} {corner[1]:.0f} {width:.0f} {height:.0f}" width="{1.2 * width:.0f}"'
    return f"<figure><svg {size}>\n{shapes}\n</svg><figcaption>{caption}</figcaption></figure>"


def _couplers(drawn: ChipMap, places: dict[int, np.ndarray]) -> list[str]:
    shapes, errors, scale = [], drawn.errors(), np.log(drawn.scale())
    colliding = drawn.colliding_couplers()
    for pair, part in drawn.couplers.items():
        ends = 'x1="{:.0f}" y1="{:.0f}" x2="{:.0f}" y2="{:.0f}"'.format(*places[pair[0]], *places[pair[1]])
        # The outer line also makes a thin coupler easy to point at.
        shape = f'<line {ends} stroke="{PURPLE if pair in colliding else "transparent"}" stroke-width="28"/>'
        if pair in errors:
            look = f'stroke="{_shade(REDS, np.log(errors[pair]), *scale)}" stroke-width="20"'
        else:
            look = f'stroke="{LIGHT_GREY}" stroke-width="8"' + ' stroke-dasharray="6"' * (
                part.error == NO_GATE
            )
        shape += f"<line {ends} {look}/>" + _flag(part, (places[pair[0]] + places[pair[1]]) / 2)
        coupler = drawn.chip.coupler(*pair)
        figures = [f"J {coupler.strength / 1e6:.3g} MHz"] if coupler and coupler.strength else []
        shapes.append(_group("Coupler " + " – ".join(map(drawn.chip.name, pair)), figures, part, shape))
    return shapes


def _qubits(drawn: ChipMap, places: dict[int, np.ndarray], band: tuple[float, float]) -> list[str]:
    shapes, colliding = [], {qubit for group in drawn.collisions for qubit in group}
    for qubit, frequency in drawn.frequencies().items():
        (x, y), part, label = places[qubit], drawn.qubits[qubit], drawn.label(qubit)
        edge = f'stroke="{PURPLE}" stroke-width="5"' if qubit in colliding else f'stroke="{GREY}"'
        ink = "white" if frequency > band[0] + 0.65 * (band[1] - band[0]) else "black"
        shape = (
            f'<circle cx="{x:.0f}" cy="{y:.0f}" r="{RADIUS * _UNIT:.0f}" {edge} '
            f'fill="{_shade(GREENS, frequency, *band)}"/><text x="{x:.0f}" y="{y:.0f}" fill="{ink}" '
            f'font-size="{66 / max(len(label), 3):.0f}">{escape(label)}</text>'
        ) + _flag(part, places[qubit] + [RADIUS * _UNIT, -RADIUS * _UNIT])
        shapes.append(_group(f"Qubit {drawn.chip.name(qubit)}", _properties(drawn.chip, qubit), part, shape))
    return shapes


def _properties(chip: Chip, qubit: int) -> list[str]:
    transmon, readout = chip.qubit(qubit).transmon, float(np.mean(chip.qubit(qubit).readout_error))
    times = {"T1": transmon.t1, "T2": transmon.t2}
    return [
        f"{transmon.frequency / 1e9:.4f} GHz, anharmonicity {transmon.anharmonicity / 1e6:.0f} MHz",
        *(f"{name} {duration_text(time)}" for name, time in times.items() if time and np.isfinite(time)),
        *[f"readout error {readout:.2%}"] * (readout > 0),
    ]


def _group(name: str, properties: list[str], part: Part, shape: str) -> str:
    lines = [name + " (bad)" * part.is_bad, *properties, *part.figures]
    title = escape("\n".join(map(printable, lines)))
    return f'<g tabindex="0"><title>{title}</title>{shape}</g>'


def _flag(part: Part, place: np.ndarray) -> str:
    x, y = place.round()
    disc = f'<circle cx="{x}" cy="{y}" r="9" fill="white" stroke="black"/>'
    return f'{disc}<text x="{x}" y="{y}" font-weight="bold">!</text>' * part.is_bad


def _key(meaning: str, colours: Sequence[str], low: str, high: str) -> str:
    bar = f'<i style="background: linear-gradient(90deg, {", ".join(colours)})"></i>'
    return f"{escape(meaning)}: {low} {bar} {high}"


def _shade(colours: Sequence[str], value: float, low: float, high: float) -> str:
    stops = np.linspace(low, high, len(colours))
    channels = np.transpose([list(bytes.fromhex(colour[1:])) for colour in colours])
    return "#" + bytes(round(np.interp(value, stops, channel)) for channel in channels).hex()
