"""Options and small parsers that several commands share."""

import dataclasses
import functools
import math
import tomllib
import warnings
from collections.abc import Callable, Iterable, Mapping, Sequence
from contextlib import suppress
from decimal import Decimal
from typing import TYPE_CHECKING, Any

import click

from pdecode.limits import SNR_POINTS

if TYPE_CHECKING:
    from pdecode.model.system import System

Decorator = Callable[[Any], Any]
DECODER_NAMES = "gf, gf-exact, mmse, mmse-bp, bp, turbo, list, ml, ls, peak, backprop"


def together(*decorators: Decorator) -> Decorator:
    def apply(command: Any) -> Any:
        for decorator in reversed(decorators):
            command = decorator(command)
        return command

    return apply


class _Whole(click.ParamType):
    """A whole number, which may be written as 1e3."""

    name = "integer"

    def convert(self, value: Any, param: click.Parameter | None, ctx: click.Context | None) -> int:
        with suppress(ArithmeticError):
            number = Decimal(value)  # a float would round a long seed
            if number.adjusted() < 100 and number == number.to_integral_value() and number.is_finite():
                return int(number)
        self.fail(f"{value!r} is no whole number; allowed: as in 1000 or 1e3", param, ctx)


WHOLE = _Whole()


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
        changes[key.strip()] = _value(value.strip())
    return changes


def names(_context: click.Context, _option: click.Parameter, text: str) -> list[str]:
    return [name.strip().lower() for name in text.split(",") if name.strip()]


def _steps(start: float, stop: float, step: float) -> float | None:
    """How many steps fit in the range, or None if they are too few or too many."""
    steps = (stop - start) / step if step else 0
    return steps if 1 - 1e-9 <= steps < SNR_POINTS else None


def _hits_its_end(steps: float | None) -> bool:
    return steps is not None and abs(steps - round(steps)) < 1e-9


def _levels(text: str) -> list[float]:
    """One number or one range. MATLAB and Julia put the step in the middle, so that order gets a hint."""
    words = [word.strip() for word in text.split(":")]
    try:
        numbers = [float(word) for word in words]
    except ValueError:
        numbers = []
    if not 1 <= len(numbers) <= 3 or not all(map(math.isfinite, numbers)):
        raise click.BadParameter(f"{text!r} is no number and no range; allowed: as in -2,0,2 or -2:8:0.5")
    if len(numbers) < 3 and numbers[0] == numbers[-1]:
        return numbers[:1]
    start, stop, step = (*numbers, 1.0)[:3]
    steps = _steps(start, stop, step)
    swapped_steps = _steps(start, step, stop) if len(numbers) == 3 else None
    hint = f"; for steps of {words[1]} to {words[2]}, write {words[0]}:{words[2]}:{words[1]}" if swapped_steps else ""
    if steps is None:
        raise click.BadParameter(
            f"{text!r} is not START:STOP:STEP with 2 to {SNR_POINTS} points{hint or ', as in 0:8:2'}"
        )
    levels = [float(Decimal(repr(start)) + i * Decimal(repr(step))) for i in range(int(steps + 1e-9) + 1)]
    if _hits_its_end(swapped_steps) and not _hits_its_end(steps):
        warnings.warn(
            f"{text} is START:STOP:STEP, which gives {len(levels)} points and ends at {levels[-1]:g}{hint}",
            stacklevel=1,
        )
    return levels


def _numbers(text: str) -> list[float]:
    """Numbers, and ranges START:STOP or START:STOP:STEP that include their ends."""
    return [level for part in text.replace("\u2212", "-").split(",") for level in _levels(part)]


def snr_list(_context: click.Context, _option: click.Parameter, text: str | None) -> list[float] | None:
    return None if text is None else [round(level, 9) for level in _numbers(text)]


def swept_setting(_context: click.Context, _option: click.Parameter, texts: Sequence[str]) -> dict[str, list[float]]:
    if not texts:
        return {}
    key, equals, values = texts[0].partition("=")
    if len(texts) > 1 or not equals:
        raise click.BadParameter("allowed: one KEY=LIST, as in power_dbm=-4:4:2")
    return {key.strip(): _numbers(values)}


def _with_reading_among_the_changes(command: Callable[..., Any]) -> Callable[..., Any]:
    """The options for a code's file are short for the settings of the same names."""

    @functools.wraps(command)
    def run(changes: dict[str, Any], transpose: bool, **others: Any) -> Any:
        reading = {"transpose": transpose or None} | {key: others.pop(key) for key in _CODE_FILE_VALUES}
        return command(changes=changes | {key: value for key, value in reading.items() if value is not None}, **others)

    return run


_CODE_FILE_VALUES = "block_size", "shifts_from", "index_column"
code_file_options = together(
    click.option("--transpose", is_flag=True, help="The code's file holds H transposed, as some alists do."),
    click.option("--block-size", type=WHOLE, help="The code's file is a table of circulant shifts of this size."),
    click.option(
        "--shifts-from", type=WHOLE, metavar="0|1", help="1 if shifts count from 1, with 0 for an empty block."
    ),
    click.option(
        "--index-column/--no-index-column",
        default=None,
        help="Whether the first column of the code's file only numbers its rows.",
    ),
)
system_options = together(
    click.argument("source", metavar="SYSTEM"),
    click.option(
        "--set", "changes", multiple=True, metavar="KEY=VALUE", callback=assignments, help="Change a setting."
    ),
    click.option("--code", metavar="NAME|FILE", help="Change the code; the grid grows to fit a longer one."),
    code_file_options,
    _with_reading_among_the_changes,
)
seed_option = click.option("--seed", type=WHOLE, default=0, show_default=True, help="Fixes everything that is random.")
json_option = click.option("--json", "as_json", is_flag=True, help="Print one JSON object.")
overwrite_option = click.option("--overwrite", is_flag=True, help="Discard earlier results instead of resuming them.")


def respelled(settings: Mapping[str, Any], system: "System") -> dict[str, Any]:
    """Keys may be typed in any letter case. Ours are lower case, but a user's channel may have a field `D` or `Pe`."""
    fields = [field.name for field in dataclasses.fields(system.channel)]
    spellings = {name.lower(): name for name in fields}
    return {key if key in fields else spellings.get(key.lower(), key.lower()): value for key, value in settings.items()}


def system_from(source: str, changes: dict[str, Any], code: str | None) -> "System":
    from pdecode.loading.systems import load_system

    changes = changes | ({} if code is None else {"code": code})
    if not source.lower().endswith(".py"):
        return load_system(source, **{key.lower(): value for key, value in changes.items()})
    system = load_system(source)
    return system.replace(**respelled(changes, system)) if changes else system
