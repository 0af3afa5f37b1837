"""`julia install`, `julia status` and `julia record`."""

import click


@click.group()
def julia() -> None:
    """Set up the Julia reference."""


def _show_status() -> None:
    from pdecode.julia import bridge

    executable, project = bridge.locate()
    for name, value in {"executable": executable, "project": project, **bridge.versions()}.items():
        click.echo(f"{name:11} {value}")


@julia.command()
def install() -> None:
    """Download Julia 1.9, Zygote and FFTW through juliapkg. Nothing else uses the network."""
    from pdecode.julia import bridge

    bridge.install()
    _show_status()


@julia.command()
def status() -> None:
    """Say what is set up. Exits 2 if Julia is not."""
    _show_status()


@julia.command()
def record() -> None:
    """Make the package's recording anew from live Julia."""
    from pdecode.comparing import recording

    click.echo(f"Recorded {recording.record()} cases in {recording.SHIPPED}.", err=True)
