"""`port new`: files to start a port or a PDE of one's own from."""

from importlib.resources import files
from pathlib import Path

import click

_PORT_SUFFIXES = (".py", ".jl", ".c", ".m")


def _write(templates: dict[str, str], check: list[str]) -> None:
    """Each file from its template, which may mention the command that checks it, as run from the file's folder."""
    from pdecode.files.access import write_text
    from pdecode.parity.subjects.launch import joined

    local = [Path(word).name if word in templates else word for word in check]
    for file, template in templates.items():
        text = files("pdecode").joinpath("parity", "subjects", "templates", template).read_text("utf-8")
        write_text(file, text.replace("THIS_FILE", joined([Path(file).name])).replace("THE_CHECK", joined(local)))
    advice = joined(check)
    if "port.c.txt" in templates.values():
        advice = f"{joined(['cc', '-O2', *templates, '-o', 'port', '-lm'])} && pdecode parity --against ./port"
    click.echo(f"Wrote {' and '.join(templates)}. Check it with: {advice}", err=True)


@click.command()
@click.argument("file", metavar="[NAME|FILE]", default="mine")
def new(file: str) -> None:
    """Start a PDE of your own, or a port of ours.

    With a NAME, by default `mine`, it writes a system in NAME.py and its Julia twin in NAME.jl, which already agree.

    With a FILE that ends in .py, .jl, .c or .m, it writes the skeleton of a port of heat and the fibre.
    """
    if suffix := Path(file).suffix.lower():
        templates, options = {file: f"port{suffix}.txt"}, ["--against", file]
    else:
        system, twin = f"{file}.py", f"{file}.jl"
        templates = {system: "twin.py.txt", twin: "twin.jl.txt"}
        options = ["--system", system, "--against", twin, "--jitter"]
    is_a_name = file.isprintable() and Path(f"{file}_").name not in ("_", "._", ".._")
    if suffix not in ("", *_PORT_SUFFIXES) or not is_a_name or any(Path(name).exists() for name in templates):
        raise click.UsageError(
            f"cannot write a skeleton to {' and '.join(map(repr, templates))}; allowed: a new file that ends in "
            ".py, .jl, .c or .m, or a name with no ending for a new pair of files"
        )
    _write(templates, ["pdecode", "parity", *options])
