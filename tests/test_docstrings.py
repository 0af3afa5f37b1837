"""`help()` is enough to make a call: every public docstring lists its arguments and its result."""

import doctest
import inspect
import re

import numpy as np
import pytest

import pdecode
import pdecode.parity
from pdecode.decoders.catalogue import DECODERS

PUBLIC = {name: getattr(home, name) for home in (pdecode, pdecode.parity) for name in home.__all__}
PUBLIC = {name: thing for name, thing in PUBLIC.items() if callable(thing) and name != "InputError"}
METHODS = {
    f"{name}.{method}": function
    for name, cls in PUBLIC.items()
    if inspect.isclass(cls)
    for method, function in vars(cls).items()
    if inspect.isfunction(function) and not method.startswith("_")
}
EVERYTHING = PUBLIC | METHODS
MAIN = "System Channel Code ber check check_gradient compare decode load_code load_system simulate"
WITH_EXAMPLES = {*MAIN.split(), *(name for name, thing in EVERYTHING.items() if ">>>" in (thing.__doc__ or ""))}


def listed(doc):
    section = re.search(r"^Args:\n((?: {4}.*\n?)+)", doc, re.MULTILINE)
    return re.findall(r"^ {4}\**(\w+):", section[1], re.MULTILINE) if section else []


@pytest.mark.parametrize("name", EVERYTHING)
def test_arguments_and_result(name):
    thing = EVERYTHING[name]
    doc, signature = inspect.getdoc(thing), inspect.signature(thing.__init__ if name == "Channel" else thing)
    assert sorted(listed(doc)) == sorted(p for p in signature.parameters if p != "self" and not p.startswith("_"))
    assert inspect.isclass(thing) or signature.return_annotation is None or "\nReturns:\n" in doc


@pytest.mark.parametrize("function", [pdecode.decode, pdecode.ber])
def test_every_decoder_is_named(function):
    assert set(DECODERS) <= set(re.findall(r"[\w-]+", function.__doc__))


@pytest.mark.parametrize("name", sorted(WITH_EXAMPLES))
def test_examples(name, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    example = doctest.DocTestParser().get_doctest(
        EVERYTHING[name].__doc__, {"pdecode": pdecode, "np": np}, name, None, 0
    )
    failed, attempted = doctest.DocTestRunner(optionflags=doctest.ELLIPSIS).run(example)
    assert attempted and not failed
