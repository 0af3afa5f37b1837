"""Options and small parsers that several commands share."""

import dataclasses
import functools
import re
import tomllib
from collections.abc import Callable, Iterable, Mapping, Sequence
from contextlib import suppress
from decimal import Decimal
from typing import TYPE_CHECKING, Any, NamedTuple

import click

from pdecode.cli.ranges import number_list

if TYPE_CHECKING:
    from pdecode.model.system import System

Decorator = Callable[[Any], Any]
DECODER_NAMES = "gf, gf-exact, mmse, mmse-bp, bp, turbo, trellis, list, ml, ls, peak, backprop"

_MOST_DIGITS = 100  # or 1e999999999 would be written out
_SNR_DECIMALS = 9
_BEFORE_A_KEY = re.compile(r",(?=\s*\w+\s*=)")  # any other comma is one of a list's
_CODE_FILE_VALUES = ("block_size", "shifts_from", "index_column")


def _together(*decorators: Decorator) -> Decorator:
    """One decorator that does what these do when they are stacked in this order."""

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
            is_of_usable_size = number.is_finite() and number.adjusted() < _MOST_DIGITS
            if is_of_usable_size and number == number.to_integral_value():
                return int(number)
        self.fail(f"{value!r} is no whole number; allowed: as in 1000 or 1e3", param, ctx)


WHOLE = _Whole()


def _setting_value(text: str) -> Any:
    """A TOML value, a TOML list without its brackets, a number as Python spells it, or else the text itself."""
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
        changes[key.strip()] = _setting_value(value.strip())
    return changes


class GivenReceiver(NamedTuple):
    name: str
    decoder: str
    changes: dict[str, Any]


def receiver_list(context: click.Context, option: click.Parameter, texts: Iterable[str]) -> list[GivenReceiver]:
    receivers = []
    for text in texts:
        name, equals, rest = text.partition("=")
        if not equals:
            raise click.BadParameter(f"{text!r} has no '='; allowed: NAME=DECODER,KEY=VALUE, as in tuned=gf,gamma=0.2")
        decoder, *settings = _BEFORE_A_KEY.split(rest)
        receivers.append(GivenReceiver(name.strip(), decoder.strip().lower(), assignments(context, option, settings)))
    return receivers


def name_list(text: str) -> list[str]:
    return [name.strip().lower() for name in text.split(",") if name.strip()]


def names(_context: click.Context, _option: click.Parameter, text: str) -> list[str]:
    return name_list(text)


def snr_list(_context: click.Context, _option: click.Parameter, text: str | None) -> list[float] | None:
    if text is None:
        return None
    return [round(level, _SNR_DECIMALS) for level in number_list(text)]


def swept_setting(_context: click.Context, _option: click.Parameter, texts: Sequence[str]) -> dict[str, list[float]]:
    if not texts:
        return {}
    key, equals, values = texts[0].partition("=")
    if len(texts) > 1 or not equals:
        raise click.BadParameter("allowed: one KEY=LIST, as in power_dbm=-4:4:2")
    return {key.strip(): number_list(values)}


def _code_file_options_as_changes(command: Callable[..., Any]) -> Callable[..., Any]:
    """The options for a code's file are short for the settings of the same names."""

    @functools.wraps(command)
    def run(changes: dict[str, Any], transpose: bool, **others: Any) -> Any:
        changes = dict(changes)
        if transpose:
            changes["transpose"] = True
        for key in _CODE_FILE_VALUES:
            value = others.pop(key)
            if value is not None:
                changes[key] = value
        return command(changes=changes, **others)

    return run


code_file_options = _together(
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
system_options = _together(
    click.argument("source", metavar="SYSTEM"),
    click.option(
        "--set", "changes", multiple=True, metavar="KEY=VALUE", callback=assignments, help="Change a setting."
    ),
    click.option("--code", metavar="NAME|FILE", help="Change the code; the grid grows to fit a longer one."),
    code_file_options,
    _code_file_options_as_changes,
)
seed_option = click.option("--seed", type=WHOLE, default=0, show_default=True, help="Fixes everything that is random.")
json_option = click.option("--json", "as_json", is_flag=True, help="Print one JSON object.")
overwrite_option = click.option("--overwrite", is_flag=True, help="Discard earlier results instead of resuming them.")
case_options = _together(
    seed_option,
    click.option("--cases", "count", type=WHOLE, default=16, show_default=True, help="How many cases to draw."),
    click.option("--kind", type=click.Choice(["heat", "nlse"]), help="Check one PDE only."),
    click.option("--extras", default="", callback=names, help="Also draw any of ends, sensors, laplacian, unstable."),
    click.option(
        "--system", metavar="SYSTEM", help="Check this preset, TOML file or .py file alone, at its own sizes."
    ),
    click.option("--jitter", is_flag=True, help="With --system, also move its real numbers by up to a fifth."),
    click.option(
        "--assume",
        default="",
        metavar="NAME,NAME",
        callback=names,
        help="The port's conventions: dispersion-outside, dispersion-first, kerr-first, nearest-sample, wirtinger, "
        "no-zeros, power-of-two.",
    ),
)


def respelled(settings: Mapping[str, Any], system: "System") -> dict[str, Any]:
    """Keys may be typed in any letter case. Ours are lower case, but a user's channel may have a field `D` or `Pe`."""
    fields = [field.name for field in dataclasses.fields(system.channel)]
    spellings = {name.lower(): name for name in fields}
    result = {}
    for key, value in settings.items():
        if key not in fields:
            key = spellings.get(key.lower(), key.lower())
        result[key] = value
    return result


def system_from(source: str, changes: dict[str, Any], code: str | None) -> "System":
    """The system that SYSTEM, --set and --code describe."""
    from pdecode.loading.systems import load_system

    if code is not None:
        changes = changes | {"code": code}
    is_python = source.lower().endswith(".py")
    if not is_python:
        lower_case = {key.lower(): value for key, value in changes.items()}
        return load_system(source, **lower_case)
    system = load_system(source)  # first, since only its channel can say how its fields are spelled
    if not changes:
        return system
    return system.replace(**respelled(changes, system))
