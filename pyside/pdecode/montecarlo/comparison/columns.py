"""Which column of a table of error rates is which, from headers as people write them."""

import re
from collections.abc import Sequence

from pdecode.decoders.catalogue import DECODERS
from pdecode.errors import InputError, shown

LEVELS = "snr", "ebn0", "esn0"  # in order of preference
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
_NOT_THE_RATE = re.compile(r"lo|hi|min|max|upper|ci\b|conf|std|err|log|theor|uncoded|raw|bound")


def _owner(name: str) -> tuple[str | None, str]:
    """The decoder that a header such as "BER (gf)" names, and the rest of the header."""
    for decoder in sorted(DECODERS, key=len, reverse=True):
        rest, found = re.subn(rf"(?<![a-z]){decoder.replace('-', '[-_ ]')}(?![a-z])", " ", name.lower())
        if found:
            return decoder, rest
    return None, name.lower()


def meaning_of(name: str) -> str | None:
    compact = re.sub(r"[\W_]", "", name.lower().replace("₀", "0"))
    return next((meaning for meaning, pattern in _MEANINGS.items() if re.fullmatch(pattern, compact)), None)


def _loose_meaning(name: str) -> str | None:
    """For a header with other words in it, such as "simulated BER"."""
    rates = {meaning_of(word) for word in re.split(r"[\W_]+", name)} & {"ber", "wer"}
    return rates.pop() if len(rates) == 1 and not _NOT_THE_RATE.search(name.replace("flo", "")) else None


def chosen_decoder(named: Sequence[str], wanted: str | None) -> str | None:
    """Which of the decoders that a table names to take. A lone one is taken, whatever it is called there."""
    names = list(dict.fromkeys(named))
    if wanted in names or len(names) < 2:
        return wanted if wanted in names else next(iter(names), None)
    raise InputError(f"it has several decoders ({shown(', '.join(names))}); choose one of them with --decoder")


def columns_of(header: Sequence[str], decoder: str | None) -> tuple[dict[str, int], str | None]:
    """The column of each meaning, and the decoder that the headers name, if they do."""
    owned = [_owner(name) for name in header]
    owner = chosen_decoder([name for name, rest in owned if name and meaning_of(rest)], decoder)
    columns: dict[str, int] = {}
    for read in meaning_of, _loose_meaning:
        found: dict[str, int] = {}
        for column, (name, rest) in enumerate(owned):
            if name in (None, owner) and (meaning := read(rest)) and meaning not in columns:
                if meaning in found:
                    both = f"{shown(header[found[meaning]])} and {shown(header[column])}"
                    raise InputError(f"the columns {both} seem to hold the same thing; rename or remove one")
                found[meaning] = column
        columns |= found
    headers = f"its headers are {shown(', '.join(header))}" if any(header) else "it has no header"
    if not columns.keys() & set(LEVELS):
        raise InputError(f"{headers}; it needs a column named SNR or Eb/N0, in dB")
    has_counts = columns.keys() & {"words", "bits"} and columns.keys() & {"bit_errors", "word_errors"}
    if not (columns.keys() & {"ber", "wer"} or has_counts):
        raise InputError(f"{headers}; it needs a column named BER or WER, or words beside bit errors or word errors")
    return columns, owner
