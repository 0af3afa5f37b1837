"""What the command says on standard error."""

from contextlib import suppress

import click

INTERRUPTED = 130  # the exit status after Ctrl-C


def complain(label: str, message: object) -> None:
    with suppress(OSError):
        click.echo(f"pdecode: {label}: {' '.join(str(message).split())}", err=True)
