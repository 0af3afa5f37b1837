"""How the command reports back: its exit statuses, and what it says on standard error."""

from contextlib import suppress

import click

SUCCESS = 0
DISAGREEMENT = 1
FAILURE = 2  # bad input, a missing part, or a fault of ours
INCOMPLETE = 3  # an agreement that --strict does not accept
INTERRUPTED = 130  # by Ctrl-C


def complain(label: str, message: object) -> None:
    one_line = " ".join(str(message).split())
    with suppress(OSError):
        click.echo(f"pdecode: {label}: {one_line}", err=True)
