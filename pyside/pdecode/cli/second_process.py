"""A second process that judges some stages of the recording, since JAX traces on only one core in a process.

Only the command does this. A library call must judge the code that is in its own process, whatever is on the disk.
"""

import os
import pickle
import subprocess
import sys
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from typing import TYPE_CHECKING

from pdecode.cli.cache import compile_cache
from pdecode.cli.starting import starting_jax

if TYPE_CHECKING:
    from pdecode.parity.assessment import Tallying
    from pdecode.parity.engine import Elsewhere
    from pdecode.parity.inputs.options import Options
    from pdecode.parity.judging.tally import Tally

_NICENESS = 5  # so that the first verdict does not wait for it


@contextmanager
def second_process() -> Iterator["Elsewhere"]:
    """It starts at once, so that it imports JAX while this process does."""
    import_path = os.pathsep.join(map(os.path.abspath, sys.path))
    child = subprocess.Popen(
        [sys.executable, "-P", "-m", __name__],
        stdin=subprocess.PIPE,
        stdout=subprocess.PIPE,
        stderr=subprocess.DEVNULL,
        env=os.environ | {"PYTHONPATH": import_path},
        bufsize=0,
    )

    def tallies() -> dict[str, "Tally"]:
        """None at all if the process failed. This one then judges those stages too, and meets any error itself."""
        output, _ = child.communicate()
        if child.returncode != 0:
            return {}
        return pickle.loads(output)

    def begin(options: "Options") -> "Tallying":
        assert child.stdin is not None
        with suppress(OSError):
            child.stdin.write(pickle.dumps(options))
        return tallies

    with child:
        try:
            yield begin
        finally:
            child.kill()


def _serve() -> None:
    if hasattr(os, "nice"):
        os.nice(_NICENESS)
    with compile_cache():
        with starting_jax():
            from pdecode.parity.engine import second_half

        options = pickle.load(sys.stdin.buffer)
        tallies = second_half(options)
    pickle.dump(tallies, sys.stdout.buffer)
    sys.stdout.flush()
    os._exit(0)  # freeing JAX's compiled code would take most of a second


if __name__ == "__main__":
    _serve()
