"""The shapes of the arrays inside the core. Each may be a NumPy array, a JAX array or a tracer."""

from typing import Any

from jaxtyping import Float, Inexact, Int

Number = float | Float[Any, ""]
Schedule = float | Float[Any, "*iterations"]  # one number, or one an iteration

Field = Inexact[Any, " samples"]
Fields = Inexact[Any, "words samples"]
Readings = Inexact[Any, "words sensors"]
Symbols = Float[Any, "words n"]
States = Float[Any, "n words"]  # with words along the last axis, XLA vectorizes across them
PerWord = Float[Any, " words"]
PerSymbol = Float[Any, " n"]

IndexTable = Int[Any, "_ _"]  # weight × rows: the columns of the ones in each row, padded
