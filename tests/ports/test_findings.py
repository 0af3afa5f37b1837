"""How findings are ranked and worded."""

import ast
from dataclasses import replace
from pathlib import Path

from pdecode.parity import diagnosis
from pdecode.parity.diagnosis.findings import follows, found, ranked, remark, wrong
from pdecode.parity.diagnosis.wording import SENTENCES, worded

PLACE_OF_ID = {"found": 0, "remark": 0, "wrong": 1}
# The code builds these ids from a prefix and a name. A splitting's name is an id as it stands.
BUILT = ("output-", "from-", "meaning-of-", "kerr-outside", "kerr-first", "dispersion-outside", "dispersion-first")


def nodes():
    for file in Path(diagnosis.__file__).parent.rglob("*.py"):
        yield from ast.walk(ast.parse(file.read_text("utf-8")))


def test_every_finding_has_a_sentence_whose_blanks_it_fills():
    calls = [node for node in nodes() if isinstance(node, ast.Call) and getattr(node.func, "id", "") in PLACE_OF_ID]
    assert len(calls) > 100
    for call in calls:
        id = call.args[PLACE_OF_ID[call.func.id]]
        if isinstance(id, ast.Constant):
            blanks = {piece.split("}")[0].split(":")[0] for piece in SENTENCES[id.value].split("{")[1:]}
            assert blanks <= {keyword.arg for keyword in call.keywords}, id.value


def test_every_sentence_is_used():
    texts = {node.value for node in nodes() if isinstance(node, ast.Constant)}
    assert [id for id in SENTENCES if id not in texts and not id.startswith(BUILT)] == []


def ids(*findings):
    return [finding.id for finding in ranked(findings)]


def test_causes_come_before_remarks():
    assert ids(remark("hangs"), follows("propagate"), found("float32")) == ["float32", "hangs"]


def test_a_last_resort_yields_to_an_earlier_cause():
    shape = replace(found("axis-left-over"), is_last_resort=True)
    assert ids(shape, shape) == ["axis-left-over"]
    assert ids(found("float32"), shape) == ["float32"]


def test_a_convention_replaces_only_a_cause_that_explains_nothing():
    convention = remark("convention", names=["wirtinger"])
    assert ids(found("unknown"), convention) == ["only-a-convention"]
    assert ids(found("float32"), convention) == ["float32", "convention"]


def test_a_sentence_is_said_once_and_labelled_only_beside_another_part():
    kerr, ends = wrong("kerr", "not-finite"), wrong("ends", "ends-wrong", sides=["left", "right"])
    assert worded([kerr, kerr]) == SENTENCES["not-finite"]
    both = worded([kerr, ends])
    assert both.startswith("kerr: ")
    assert "; ends: " in both
    assert "the left and the right end" in both


def test_a_users_name_for_a_setting_stays_text():
    assert worded([found("port-ignores", names=["{a}", "b", "c"])]) == "the port ignores `{a}`, `b` and `c`"
