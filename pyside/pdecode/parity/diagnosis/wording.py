"""Findings in words."""

import tomllib
from collections.abc import Sequence
from pathlib import Path
from string import Formatter
from typing import Any

from pdecode.errors import in_backticks
from pdecode.parity.diagnosis.findings import Finding

SENTENCES: dict[str, str] = tomllib.loads(Path(__file__).with_name("sentences.toml").read_text("utf-8"))


class _Blanks(Formatter):
    """Fills them as the top of sentences.toml says."""

    def format_field(self, value: Any, format_spec: str) -> str:
        if isinstance(value, Finding):
            return self.format(SENTENCES[value.id], **value.values)
        if format_spec == "names":
            return in_backticks(value)
        if isinstance(value, list):
            return format_spec.join(self.format_field(member, "") for member in value)
        return format(value, format_spec)


def worded(findings: Sequence[Finding]) -> str:
    """Each sentence once. If several name a wrong part, each begins with its parts."""
    parts_by_sentence: dict[str, list[str]] = {}
    for finding in findings:
        parts = parts_by_sentence.setdefault(_Blanks().format_field(finding, ""), [])
        parts += [part for part in finding.parts if part not in parts]

    needs_labels = sum(1 for parts in parts_by_sentence.values() if parts) > 1
    sentences = []
    for sentence, parts in parts_by_sentence.items():
        if needs_labels and parts:
            sentence = f"{' and '.join(parts)}: {sentence}"
        sentences.append(sentence)
    return "; ".join(sentences)
