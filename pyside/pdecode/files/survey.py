"""Which parts of a script really run. What surely does not is blanked, and what may not is marked by its lines."""

import re
from dataclasses import dataclass, field

UNDER_A_CONDITION = "is under a condition, so it may not be the one that the script uses"
LIKE_CODE = re.compile(r"[=\[#%\n]")  # in a string, these could pass for code or hide the rest of a line


@dataclass
class Survey:
    text: str  # every character is in its place
    unsure: dict[range, str] = field(default_factory=dict)  # some lines, and why they may not run
    functions: list[range] = field(default_factory=list)

    def doubt(self, line: int) -> str | None:
        return next((reason for lines, reason in self.unsure.items() if line in lines), None)

    def is_in_a_function(self, line: int) -> bool:
        return any(line in lines for lines in self.functions)
