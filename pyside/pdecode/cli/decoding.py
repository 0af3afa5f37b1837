"""`decode`, `code` and `preset`."""

import json
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from pdecode.cli.options import (
    DECODER_NAMES,
    WHOLE,
    code_file_options,
    json_option,
    seed_option,
    system_from,
    system_options,
)

if TYPE_CHECKING:
    from pdecode.decoders.base import Decoded


@click.command()
@system_options
@click.option("--input", "received", required=True, metavar="FILE", help="y, and optionally s0: NPZ, NPY, MAT or CSV.")
@click.option("--out", required=True, metavar="FILE", help="symbols, is_codeword and more: .npz or .mat.")
@click.option("--decoder", default="gf", show_default=True, help=f"One of {DECODER_NAMES}.")
@click.option("--snr-db", type=float, help="The SNR, if the decoder uses it.  [default: estimated from each word]")
@click.option("--backend", type=click.Choice(["jax", "julia"]), default="jax", show_default=True)
@click.option("--twin", metavar="FILE", help="With --backend julia: a Julia file whose propagate solves your channel.")
@click.option("--words-in", type=click.Choice(["rows", "columns"]), help="How the file holds its words.")
@click.option("--columns", metavar="LIST", help="The columns to take, as in 2,3 or 2-5 or 2- or CH1,CH2.")
@click.option("--skip-lines", type=WHOLE, default=0, help="Lines to pass over at the top of a text file.")
@seed_option
def decode(
    source: str,
    changes: dict[str, Any],
    code: str | None,
    received: str,
    out: str,
    decoder: str,
    snr_db: float | None,
    backend: str,
    twin: str | None,
    words_in: str | None,
    columns: str | None,
    skip_lines: int,
    seed: int,
) -> None:
    """Decode received waveforms. SYSTEM is heat-demo, heat, nlse, link, awgn, or a TOML or Python file."""
    import pdecode
    from pdecode.decoders.decoding import WITH_STATES
    from pdecode.julia.decoding import decode_with_julia
    from pdecode.loading.received import load_received

    if Path(out).suffix.lower() not in (".npz", ".mat"):
        raise click.UsageError(f"--out is {out!r}; allowed: a name that ends in .npz or .mat")
    if Path(out).resolve() == Path(received).resolve():
        raise click.UsageError("--out would replace --input; choose another name")
    if twin is not None and backend != "julia":
        raise click.UsageError("--twin is a Julia file; pass --backend julia too")
    system = system_from(source, changes, code)
    y, s0 = load_received(received, system, words_in, columns=columns, skip_lines=skip_lines)
    decoder = decoder.lower()
    states = decoder in WITH_STATES
    if backend == "julia":
        result = decode_with_julia(system, y, s0, decoder=decoder, states=states, seed=seed, snr_db=snr_db, twin=twin)
    else:
        result = pdecode.decode(system, y, s0, decoder=decoder, states=states, seed=seed, snr_db=snr_db)
    _write_decoded(out, result, len(y))


def _write_decoded(out: str, result: "Decoded", words: int) -> None:
    from pdecode.files.arrays import write_arrays

    arrays: dict[str, Any] = result._asdict() | {"llr": result.llr, "is_codeword": result.is_codeword}
    present = {name: array for name, array in arrays.items() if array is not None}
    write_arrays(out, present)
    diverged = arrays["diverged"].sum()
    not_codewords = words - arrays["is_codeword"].sum()
    click.echo(f"Wrote {out}. Words: {words}; diverged: {diverged}; not codewords: {not_codewords}.", err=True)


@click.command()
@click.argument("source", metavar="NAME|FILE")
@code_file_options
@json_option
def code(source: str, as_json: bool, **options: Any) -> None:
    """Describe a code, such as bch-31-16 or ldpc-1008-504, or a file's parity-check matrix."""
    from pdecode.files.matrices import load_code

    found = load_code(source, **options)
    facts = {
        "name": found.name,
        "n": found.n,
        "k": found.k,
        "rows": found.H.shape[0],
        "ones": int(found.H.nnz),
    }
    if as_json:
        click.echo(json.dumps(facts))
    else:
        click.echo("\n".join(f"{key:5} {value}" for key, value in facts.items()))


@click.command()
@click.argument("name")
def preset(name: str) -> None:
    """Print heat-demo, heat, nlse, link or awgn as TOML, to start a system file from."""
    from pdecode.loading.systems import preset_text

    click.echo(preset_text(name), nl=False)
