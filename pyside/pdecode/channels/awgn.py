"""The medium that does nothing, so that only the noise is left."""

from dataclasses import dataclass
from typing import Any

from pdecode.channels.base import Channel, plain_settings
from pdecode.numerics.shapes import Field


@dataclass(frozen=True, eq=False, kw_only=True)
class Awgn(Channel):
    linear = True
    complex_output = False

    def solve(self, u0: Field) -> Field:
        return u0

    @property
    def reach(self) -> int:
        return 0

    def described(self) -> dict[str, Any]:
        return {"kind": "awgn", **plain_settings(self)}
