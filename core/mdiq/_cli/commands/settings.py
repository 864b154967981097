"""`mdiq settings`."""

import json
from typing import Any

import click

import mdiq
from mdiq._cli import options as shared
from mdiq._cli.options import command
from mdiq._cli.terminal import Terminal


@command
@click.argument("witness")
@click.option("--qubits", type=int, help="The number of qubits.")
@click.option("--dimension", type=int, help="For two qudits, that of each.")
@click.option(
    "--method",
    help="For ghz: parity (the default), two-settings or stabilizers. "
    "For graph: colouring (the default) or stabilizers.",
)
@click.option(
    "--number",
    type=int,
    help="How many stabilizers to draw, 500 by default; or how many bases, 2 by default.",
)
@click.option("--seed", type=int, help="Fixes the draw. Without it, each call draws afresh.")
@shared.as_json
def settings(terminal: Terminal, as_json: bool, **options: Any) -> None:
    """List what to measure for a named witness, one setting a line.

    WITNESS is ghz, graph:edges=line (or ring, or a file) or unbiased-bases. A Pauli string has a letter for each
    bit, in the same order; one letter is for all qubits; and at an angle t, all measure cos t X + sin t Y.
    """
    listed = mdiq.settings(**options)
    terminal.print(json.dumps(listed, indent=2) if as_json else "\n".join(map(str, listed)))
