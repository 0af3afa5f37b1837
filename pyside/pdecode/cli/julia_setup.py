"""`julia install`, `julia status` and `julia record`."""

import click


@click.group()
def julia() -> None:
    """Set up the Julia reference."""


def _show_status() -> None:
    from pdecode.julia import bridge

    executable, project = bridge.locate()
    facts = {"executable": executable, "project": project, **bridge.versions()}
    for name, value in facts.items():
        click.echo(f"{name:11} {value}")


@julia.command()
@click.option("--paper", is_flag=True, help="Set up the paper's Julia 1.9, with Zygote 0.6.77.")
def install(paper: bool) -> None:
    """Set up your Julia, or download a tested one, with Zygote and FFTW."""
    from pdecode.julia import installing

    installing.install(paper)
    _show_status()


@julia.command()
def status() -> None:
    """Say what is set up. Exits 2 if Julia is not."""
    _show_status()


@julia.command()
def record() -> None:
    """Make the package's recording anew from live Julia."""
    from pdecode.parity.subjects import recording

    count = recording.record()
    click.echo(f"Recorded {count} cases in {recording.SHIPPED}.", err=True)
