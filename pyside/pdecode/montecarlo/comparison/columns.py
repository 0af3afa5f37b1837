"""Which column of a table of error rates is which, from headers as people write them."""

import re
from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

from pdecode.decoders.catalogue import DECODERS
from pdecode.errors import InputError, shown

LEVELS = "snr", "ebn0", "esn0"  # in order of preference
RATES = "ber", "wer"

# The patterns match a header in lower case, with only its letters and digits left.
_WORD = "(?:(?:code)?word|frame|block|blk|packet|cw)"
_ERRORS = "err(?:or)?s?"
_RATE = f"{_ERRORS}(?:rate|ratio|prob|probability)"
_COUNTED = {
    "words": f"{_WORD}s?|trials|runs|samples|fra",
    "bits": "bits",
    "word_errors": f"{_WORD}s?(?:in)?{_ERRORS}|(?:wrong|failed|bad|erroneous|error){_WORD}s|failures|[fw]e|[fw]errs?",
    "bit_errors": f"bits?(?:in)?{_ERRORS}|(?:wrong|bad|erroneous|error)bits|be|berrs?",
    "errors": _ERRORS,
}
_MEANINGS = {
    "snr": "(?:snr|signaltonoiseratio)(?:in)?(?:db)?",
    "ebn0": "eb(?:over)?n[0o](?:in)?(?:db)?",
    "esn0": "es(?:over)?n[0o](?:in)?(?:db)?",
    "ber": f"ber|pb|bit{_RATE}",
    "wer": f"[wfpc]er|bler|{_WORD}{_RATE}",
    "word_length": f"bits(?:counted)?per{_WORD}",
    "decoder": "decoder|receiver|method|algorithm",
    **{
        meaning: f"(?:n|no|nb|nr|num|number|total)?(?:of)?(?:{pattern})(?:count|sent|simulated|tested|total)?"
        for meaning, pattern in _COUNTED.items()
    },
}
_NOT_THE_RATE = re.compile(
    r"lo|hi|min|max|upper|ci\b|conf|std|err|log|theor|uncoded|raw|bound|1e[-+]?\d|10 ?[\^⁻*-]|ppm|‰"
)


class _Heading(NamedTuple):
    """A header such as "BER (gf)", taken apart."""

    text: str
    decoder: str | None
    rest: str  # in lower case


def columns_of(header: Sequence[str], decoder: str | None) -> tuple[dict[str, int], str | None]:
    """The column of each meaning, and the decoder that the headers name, if they do."""
    headings = [_heading(text) for text in header]
    named = [heading.decoder for heading in headings if heading.decoder and meaning_of(heading.rest)]
    chosen = chosen_decoder(named, decoder)
    candidates = {column: heading for column, heading in enumerate(headings) if heading.decoder in (None, chosen)}
    columns = _new_columns(candidates, meaning_of, known={})
    columns |= _new_columns(candidates, _loose_meaning, known=columns)
    return columns, chosen


def chosen_decoder(named: Sequence[str], wanted: str | None) -> str | None:
    """Which of the decoders that a table names to take. A lone one is taken, whatever it is called there."""
    names = list(dict.fromkeys(named))
    if wanted in names:
        return wanted
    if not names:
        return None
    if len(names) == 1:
        return names[0]
    raise InputError(f"it has several decoders ({shown(', '.join(names))}); choose one of them with --decoder")


def meaning_of(name: str) -> str | None:
    """The key of `_MEANINGS` that a header stands for."""
    compact = re.sub(r"[\W_]", "", name.lower().replace("₀", "0"))
    for meaning, pattern in _MEANINGS.items():
        if re.fullmatch(pattern, compact):
            return meaning
    return None


def _loose_meaning(name: str) -> str | None:
    """For a rate's header with other words in it, such as "simulated BER"."""
    meanings = {meaning_of(word) for word in re.split(r"[\W_]+", name)}
    rates = meanings.intersection(RATES)
    if len(rates) != 1:
        return None
    if _NOT_THE_RATE.search(name.replace("flo", "")):  # the "lo" of "flow" is no lower bound
        return None
    return rates.pop()


def _heading(text: str) -> _Heading:
    lower = text.lower()
    for decoder in sorted(DECODERS, key=len, reverse=True):  # "gf-exact" before "gf"
        spellings = decoder.replace("-", "[-_ ]")
        rest, found = re.subn(rf"(?<![a-z]){spellings}(?![a-z])", " ", lower)
        if found:
            return _Heading(text, decoder, rest)
    return _Heading(text, None, lower)


def _new_columns(
    headings: dict[int, _Heading], interpret: Callable[[str], str | None], known: dict[str, int]
) -> dict[str, int]:
    """The column of each meaning that `interpret` finds, apart from those that are known."""
    found: dict[str, int] = {}
    for column, heading in headings.items():
        meaning = interpret(heading.rest)
        if meaning is None or meaning in known:
            continue
        if meaning in found:
            both = f"{shown(headings[found[meaning]].text)} and {shown(heading.text)}"
            raise InputError(f"the columns {both} seem to hold the same thing; rename or remove one")
        found[meaning] = column
    return found


def check_columns(columns: dict[str, int], header: Sequence[str], rows: Sequence[Any], has_axis: bool) -> None:
    def has_any(*meanings: str) -> bool:
        return any(meaning in columns for meaning in meanings)

    advice = "or say what its columns are, as in --columns ebn0,ber"
    if not any(header):
        width = max((sum(map(bool, cells)) for _, cells in rows), default=0)
        raise InputError(f"it has no header that names its {width} columns; add one, {advice}")
    headers = f"its headers are {shown(', '.join(filter(None, header)))}"
    if not has_axis:
        raise InputError(f"{headers}; it needs a column named SNR or Eb/N0, in dB, {advice}")
    has_counts = has_any("words", "bits") and has_any("bit_errors", "word_errors")
    if not (has_any(*RATES) or has_counts):
        raise InputError(f"{headers}; it needs a column named BER or WER, or words beside their errors, {advice}")
