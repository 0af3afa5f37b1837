"""`port new`, which writes files to start a port or a PDE of one's own from, and `port export`."""

from collections.abc import Iterable
from importlib.resources import files
from pathlib import Path
from typing import Any

import click

from pdecode.cli.options import case_options
from pdecode.cli.starting import starting_jax

_PORT_SUFFIXES = (".py", ".jl", ".c", ".m")


@click.group()
def port() -> None:
    """Start a port, or export cases for one in any language."""


@port.command()
@click.argument("file", metavar="[NAME|FILE]", default="mine")
def new(file: str) -> None:
    """Start a PDE of your own, or a port of ours.

    With a NAME, by default `mine`, it writes a system in NAME.py and its Julia twin in NAME.jl, which already agree.

    With a FILE that ends in .py, .jl, .c or .m, it writes the skeleton of a port of heat and the fibre.
    """
    suffix = Path(file).suffix.lower()
    if suffix:
        templates = {file: f"port{suffix}.txt"}
        check = ["pdecode", "parity", "--against", file]
    else:
        system = f"{file}.py"
        twin = f"{file}.jl"
        templates = {system: "twin.py.txt", twin: "twin.jl.txt"}
        check = ["pdecode", "parity", "--system", system, "--against", twin, "--jitter"]
    has_template = suffix in ("", *_PORT_SUFFIXES)
    if not has_template or not _is_a_file_name(file) or _any_exists(templates):
        names = " and ".join(map(repr, templates))
        raise click.UsageError(
            f"cannot write a skeleton to {names}; allowed: a new file that ends in "
            ".py, .jl, .c or .m, or a name with no ending for a new pair of files"
        )
    _write_skeletons(templates, check)

    from pdecode.parity.subjects.launch import joined

    if suffix == ".c":
        build = joined(["cc", "-O2", file, "-o", "port", "-lm"])
        advice = f"{build} && pdecode parity --against ./port"
    else:
        advice = joined(check)
    click.echo(f"Wrote {' and '.join(templates)}. Check it with: {advice}", err=True)


def _is_a_file_name(text: str) -> bool:
    # Path drops a last part that is empty or a dot, unless something is added to it.
    last_part = Path(f"{text}_").name.removesuffix("_")
    return text.isprintable() and last_part not in ("", ".", "..")


def _any_exists(names: Iterable[str]) -> bool:
    return any(Path(name).exists() for name in names)


def _write_skeletons(templates: dict[str, str], check: list[str]) -> None:
    """Each file from its template, which may mention the command that checks it, as run from the file's folder."""
    from pdecode.files.access import write_text
    from pdecode.parity.subjects.launch import joined

    file_names = {file: Path(file).name for file in templates}
    local_check = [file_names.get(word, word) for word in check]
    for file, template in templates.items():
        text = files("pdecode").joinpath("parity", "subjects", "templates", template).read_text("utf-8")
        text = text.replace("THIS_FILE", joined([file_names[file]]))
        text = text.replace("THE_CHECK", joined(local_check))
        write_text(file, text)


@port.command()
@click.argument("folder", metavar="DIR")
@click.option("--format", type=click.Choice(["npz", "mat"]), default="npz", show_default=True)
@case_options
@click.option("--strict", is_flag=True, help="Also write the cases of 66,000 samples and symbols.")
def export(folder: str, **options: Any) -> None:
    """Write cases to DIR, for `pdecode parity --against DIR`."""
    with starting_jax():
        from pdecode.parity import export_cases

    export_cases(folder, **options)
    click.echo(f"Wrote the cases. {Path(folder) / 'README.txt'} says what to do next.", err=True)
