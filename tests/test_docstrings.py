"""`help()` is enough to make a call: every public docstring lists its arguments and its result."""

import doctest
import inspect
import re

import numpy as np
import pytest

import pdecode
import pdecode.parity
from pdecode.decoders.catalogue import DECODERS

MAIN = "System Channel Code ber check check_gradient compare decode load_code load_system simulate"


def public_methods(cls):
    return {
        name: member for name, member in vars(cls).items() if inspect.isfunction(member) and not name.startswith("_")
    }


def public_callables():
    """Every public function, class and method, by its name."""
    found = {}
    for home in (pdecode, pdecode.parity):
        for name in home.__all__:
            thing = getattr(home, name)
            if not callable(thing) or name == "InputError":
                continue
            found[name] = thing
            if inspect.isclass(thing):
                for method, function in public_methods(thing).items():
                    found[f"{name}.{method}"] = function
    return found


def has_example(thing):
    return thing.__doc__ is not None and ">>>" in thing.__doc__


def documented_arguments(doc):
    section = re.search(r"^Args:\n((?: {4}.*\n?)+)", doc, re.MULTILINE)
    if section is None:
        return []
    return re.findall(r"^ {4}\**(\w+):", section[1], re.MULTILINE)


EVERYTHING = public_callables()
WITH_EXAMPLES = set(MAIN.split()) | {name for name, thing in EVERYTHING.items() if has_example(thing)}


@pytest.mark.parametrize("name", EVERYTHING)
def test_arguments_and_result(name):
    thing = EVERYTHING[name]
    doc = inspect.getdoc(thing)
    if name == "Channel":
        signature = inspect.signature(thing.__init__)
    else:
        signature = inspect.signature(thing)
    arguments = [argument for argument in signature.parameters if argument != "self" and not argument.startswith("_")]
    assert sorted(documented_arguments(doc)) == sorted(arguments)
    has_result = not inspect.isclass(thing) and signature.return_annotation is not None
    if has_result:
        assert "\nReturns:\n" in doc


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
