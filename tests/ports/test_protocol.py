"""The pipe protocol's text, and its parser under seeded mutations."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from pdecode import InputError
from pdecode.parity import STAGES
from pdecode.parity.subjects.protocol import ProtocolError, read_greeting, read_result, request

FLOATS = st.floats(allow_nan=False)
SCRAPS = st.sampled_from(
    [
        *"\n \t\r\0-+.eE0179x,é\ufffd²١",
        "nan",
        "inf",
        "1e999",
        "9" * 5000,
        "1_0",
        "result ",
        "error ",
        "text ",
        "complex ",
    ]
)


def answer_of(text, printing=lambda line: None):
    return read_result(iter(text.split("\n")), printing)


def written(matrix):
    """A variable has the same form in both directions."""
    return request("stage", {"result": matrix}).decode().partition("\n")[2]


@st.composite
def matrices(draw):
    shape, is_complex = draw(st.tuples(st.integers(1, 3), st.integers(1, 4))), draw(st.booleans())
    count = shape[0] * shape[1] * (1 + is_complex)
    values = np.array(draw(st.lists(FLOATS, min_size=count, max_size=count)))
    return (values.view(complex) if is_complex else values).reshape(shape)


@st.composite
def mutated(draw, texts):
    text = draw(texts)
    for _ in range(draw(st.integers(1, 3))):
        start = draw(st.integers(0, len(text)))
        end = start + draw(st.sampled_from([0, 1, 2, 8, len(text)]))
        text = text[:start] + draw(SCRAPS | st.just("") | st.just(2 * text[start:end])) + text[end:]
    return text


def test_a_request_is_written_as_documented():
    variables = {"kind": "heat", "H": np.array([[1, 1, 0], [0, 1, 1]]), "dx": 0.1, "y": np.array([1 + 2j, -0.5j])}
    assert request("propagate", variables).decode().splitlines() == [
        *("propagate 4", "kind text 1 1", "heat", "H real 2 3", "1 1 0 0 1 1"),
        *("dx real 1 1", "0.10000000000000001", "y complex 1 2", "1 2 -0 -0.5"),
    ]


@settings(max_examples=100)
@given(matrices())
def test_numbers_come_back_to_the_last_bit(matrix):
    got = answer_of(written(matrix))
    assert (got.shape, got.dtype, got.tobytes()) == (matrix.shape, matrix.dtype, matrix.tobytes())


def test_each_languages_numbers_are_read():
    got = answer_of("result real 1 9\r\n -nan NaN NA Inf -inf +1. .5 1.0D+02 2E-1\r\n")
    assert np.array_equal(got, [[*[np.nan] * 3, np.inf, -np.inf, 1, 0.5, 100, 0.2]], equal_nan=True)


def test_other_lines_are_the_ports_own_printing():
    printed = []
    assert answer_of("result = 3\nerrors: 0\n\nresults real 1 1\nresult real 1 1\n7", printed.append) == 7
    assert printed == ["result = 3", "errors: 0", "results real 1 1"]


@pytest.mark.parametrize("before", ["...", "step 3", "error = 0.1\n", "50%\r", "sending result real 1 1\n"])
def test_printing_may_lack_its_newline_or_quote_a_header(before):
    assert answer_of(f"{before}result real 1 1\n7") == 7


@pytest.mark.parametrize("value", [len, "two words", "", np.array(["a"]), {"inner": {"a b": 1}}])
def test_a_field_that_cannot_be_sent_is_named(value):
    with pytest.raises(InputError, match=r"the field '?odd"):
        request("propagate", {"odd": value})


@pytest.mark.parametrize(
    ("text", "words"),
    [("result real 1 3\n1 2", "needs 3 numbers"), ("result complex 1 1\n1", "needs 2 numbers"),
     ("result real 1 1\n1,5", "not a number"), ("result real 1 1\n1_0", "not a number"),
     ("result real 3\n1 2 3", "ROWS COLUMNS"), ("result double 1 1\n1", "ROWS COLUMNS"),
     ("result text 1 1\nx", "ROWS COLUMNS"), ("result real -1 2\n1", "ROWS COLUMNS"),
     ("result real 99999 99999\n1", "announced"), ("result real 1 1", "ends before"), ("hello", "ends before")],
)  # fmt: skip
def test_a_malformed_answer_is_named(text, words):
    with pytest.raises(ProtocolError, match=words):
        answer_of(text)


@settings(max_examples=300)
@given(mutated(matrices().map(written)))
def test_a_mutated_answer_is_read_as_written_or_refused(text):
    try:
        got = answer_of(text)
    except InputError:
        return
    lines = [line.split() for line in text.split("\n") if line.split()]
    headers = [i for i, words in enumerate(lines) if len(words) > 3 and words[-4].endswith("result")]
    place = next(i for i in headers if not got.size or i + 1 not in headers)
    kind, rows, columns = lines[place][-3:]
    assert (got.shape, np.iscomplexobj(got)) == ((int(rows), int(columns)), kind == "complex")
    if got.size:
        assert np.array_equal(got.view(float).ravel(), list(map(float, lines[place + 1])), equal_nan=True)


@settings(max_examples=300)
@given(mutated(st.lists(st.sampled_from(STAGES), min_size=1).map(lambda names: f"pdecode 1 {' '.join(names)}\n")))
def test_a_mutated_greeting_gives_only_stages_that_it_names(text):
    try:
        stages = read_greeting(iter(text.split("\n")), STAGES, lambda line: None)
    except InputError:
        return
    assert stages
    assert set(stages) <= set(text.split()) & set(STAGES)


@pytest.mark.parametrize(
    "text",
    [
        "error = 0\npdecode 1 propagate waveform",
        "pdecode 1\nwaveform propagate",
        "a pdecode 1 port\n...pdecode 1 waveform propagate",
    ],
)
def test_a_greeting(text):
    assert read_greeting(iter(text.split("\n")), STAGES, print) == ["waveform", "propagate"]


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("pdecode 2 waveform", "version '2'"),
        ("pdecode 1 Propagate", "did you mean 'propagate'"),
        ("pdecode 1", "stage"),
    ],
)
def test_a_wrong_greeting(text, words):
    with pytest.raises(InputError, match=words):
        read_greeting(iter([text]), STAGES, print)
