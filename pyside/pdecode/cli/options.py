"""Options and small parsers that several commands share."""

import math
import tomllib
from collections.abc import Callable, Iterable
from contextlib import suppress
from typing import TYPE_CHECKING, Any

import click

if TYPE_CHECKING:
    from pdecode.model.system import System

Decorator = Callable[[Any], Any]
DECODER_NAMES = "gf, gf-exact, bp, turbo, list, ml, ls, peak, backprop"


def together(*decorators: Decorator) -> Decorator:
    def apply(command: Any) -> Any:
        for decorator in reversed(decorators):
            command = decorator(command)
        return command

    return apply


def _value(text: str) -> Any:
    for spelling in (text, f"[{text}]"):
        with suppress(ValueError, RecursionError):
            return tomllib.loads(f"value = {spelling}")["value"]
    with suppress(ValueError):
        return float(text)
    return text


def assignments(_context: click.Context, _option: click.Parameter, texts: Iterable[str]) -> dict[str, Any]:
    changes = {}
    for text in texts:
        key, equals, value = text.partition("=")
        if not equals:
            raise click.BadParameter(f"{text!r} has no '='; allowed: KEY=VALUE")
        changes[key.strip().lower()] = _value(value.strip())
    return changes


def names(_context: click.Context, _option: click.Parameter, text: str) -> list[str]:
    return [name.strip().lower() for name in text.split(",") if name.strip()]


def snr_list(_context: click.Context, _option: click.Parameter, text: str) -> list[float]:
    """Numbers, and ranges START:STOP or START:STOP:STEP that include their ends."""
    from pdecode.limits import SNR_POINTS

    values: list[float] = []
    for part in text.replace("\u2212", "-").split(","):
        try:
            numbers = [float(number) for number in part.split(":")]
        except ValueError:
            numbers = []
        if not 1 <= len(numbers) <= 3 or not all(map(math.isfinite, numbers)):
            raise click.BadParameter(f"{part!r} is no number and no range; allowed: as in -2,0,2 or -2:8:0.5")
        start, stop, step = (numbers * 2 if len(numbers) == 1 else numbers)[:2] + (numbers[2:] or [1.0])
        steps = (stop - start) / step if step else -1
        if not (steps == 0 or 1 - 1e-9 <= steps < SNR_POINTS) or (steps == 0 and len(numbers) == 3):
            raise click.BadParameter(f"{part!r} is not START:STOP:STEP with 2 to {SNR_POINTS} points, as in 0:8:2")
        values += [round(start + i * step, 9) for i in range(int(steps + 1e-9) + 1)]
    return values


system_options = together(
    click.argument("source", metavar="SYSTEM"),
    click.option(
        "--set", "changes", multiple=True, metavar="KEY=VALUE", callback=assignments, help="Change a setting."
    ),
    click.option("--code", metavar="NAME|FILE", help="Change the code; the grid grows to fit a longer one."),
)
seed_option = click.option("--seed", default=0, show_default=True, help="Fixes everything that is random.")
json_option = click.option("--json", "as_json", is_flag=True, help="Print one JSON object.")
overwrite_option = click.option("--overwrite", is_flag=True, help="Discard earlier results instead of resuming them.")


def system_from(source: str, changes: dict[str, Any], code: str | None) -> "System":
    from pdecode.files.systems import load_system

    return load_system(source, **changes | ({} if code is None else {"code": code}))
