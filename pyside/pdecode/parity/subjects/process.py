"""A child process behind pipes: reading its lines within limits, and making sure that it ends."""

import math
import os
import queue
import shutil
import signal
import subprocess
import sys
import threading
import time
from collections import deque
from collections.abc import Iterator, Mapping, Sequence
from contextlib import suppress
from typing import IO

_MOST_BYTES = 32 * 2**20  # of all that a child writes in one call
_MOST_SHOWN = 64 * 2**10  # of its own printing in one call
_GRACE = 2.0  # seconds in which a child may end by itself
# The guard's input closes when the checker ends, even by SIGKILL. It then kills the child's process group.
_GUARD = 'read -r _; kill -s KILL -- "-$0"'


class GoneError(Exception):
    """The child has crashed or exited."""

    def __init__(self, status: int | None) -> None:
        if status is None:
            super().__init__("it closed its standard output")
        elif status < 0:
            super().__init__(f"it was killed by signal {-status} ({signal.strsignal(-status)})")
        else:
            super().__init__(f"it exited with status {status}")
        self.status = status


class FloodError(Exception):
    """The child writes without end."""


def printable(text: str) -> str:
    """A port's words, without the control characters that would steer a terminal."""
    return "".join(c if c.isprintable() or c == "\t" else repr(c)[1:-1] for c in text)


class Child:
    def __init__(self, command: Sequence[str], environment: Mapping[str, str]) -> None:
        pipe = subprocess.PIPE
        command = [shutil.which(command[0]) or command[0], *command[1:]]  # Windows finds only an .exe by itself
        self.process = subprocess.Popen(
            command, stdin=pipe, stdout=pipe, stderr=pipe, bufsize=0, env=environment, start_new_session=True
        )
        self._guard = None
        if os.name == "posix":
            guard = ["/bin/sh", "-c", _GUARD, str(self.process.pid)]
            nowhere = subprocess.DEVNULL
            self._guard = subprocess.Popen(guard, stdin=pipe, stdout=nowhere, stderr=nowhere, start_new_session=True)
        self.quiet = self.input_is_closed = False
        self._closing_time = math.inf
        self._last: deque[str] = deque(maxlen=5)
        self._lines: deque[str] = deque()
        self._unfinished = {"out": bytearray(), "err": bytearray()}  # of each stream that is still open
        self._received = self._shown = 0
        self._ended = False
        self._chunks: queue.Queue[tuple[str, bytes]] = queue.Queue(64)
        self._requests: queue.SimpleQueue[bytes] = queue.SimpleQueue()
        # Threads, because a write to a child that does not read would block past any time limit.
        threading.Thread(target=self._write, args=(self.process.stdin,), daemon=True).start()
        threading.Thread(target=self._read, args=("out", self.process.stdout), daemon=True).start()
        threading.Thread(target=self._read, args=("err", self.process.stderr), daemon=True).start()

    def _write(self, pipe: IO[bytes]) -> None:
        with suppress(OSError), pipe:
            while data := self._requests.get():
                while data:
                    data = data[pipe.write(data) :]

    def _read(self, stream: str, pipe: IO[bytes]) -> None:
        with pipe:
            while not self._ended:
                chunk = pipe.read(2**16)
                while not self._ended:
                    with suppress(queue.Full):
                        self._chunks.put((stream, chunk), timeout=0.1)
                        break
                if not chunk:
                    return

    def show(self, line: str) -> None:
        """Pass a line of the child's own printing on to standard error."""
        if line.strip():
            self._last.append(line[:200].rstrip())
        if not self.quiet and self._shown < _MOST_SHOWN and sys.stderr:
            self._shown += len(line) + 1
            rest = "\npdecode: the rest of this call's printing is left out" if self._shown >= _MOST_SHOWN else ""
            print(printable(line[:_MOST_SHOWN].rstrip()) + rest, file=sys.stderr)

    @property
    def last_output(self) -> list[str]:
        return list(map(printable, self._last))

    def _take(self, seconds: float) -> bool:
        """Take in one chunk of output, if one comes in time."""
        try:
            stream, chunk = self._chunks.get(timeout=max(seconds, 0))
        except queue.Empty:
            return False
        self._received += len(chunk)
        pending = self._unfinished[stream]
        pending += chunk
        if b"\n" in chunk or not chunk:
            end = pending.rfind(b"\n") + 1 if chunk else len(pending)
            lines = pending[:end].decode(errors="replace").split("\n")
            del pending[:end]
            for line in filter(None, lines):
                (self._lines.append if stream == "out" else self.show)(line)
            self._received += 32 * len(lines)  # short lines take more time than their size says
        if not chunk:
            del self._unfinished[stream]
        return True

    def send(self, data: bytes) -> None:
        self._received, self._shown, self._closing_time = 0, 0, math.inf
        self._requests.put(data)

    def close_input(self, after: float) -> None:
        """Let the child see the end of its input, if a line is still awaited in so many seconds."""
        self._closing_time = min(self._closing_time, time.monotonic() + after)

    def waiting_lines(self, seconds: float = 0) -> Sequence[str]:
        """The lines that have not been asked for, once those that come within this time are in."""
        deadline = time.monotonic() + seconds
        while self._received <= _MOST_BYTES and self._take(deadline - time.monotonic()):
            pass
        return self._lines

    def lines(self, seconds: float) -> Iterator[str]:
        """Its standard output, line by line. Raises TimeoutError, GoneError or FloodError in place of a line."""
        deadline = time.monotonic() + seconds
        while True:
            while self._lines:
                yield self._lines.popleft()
            if self._received > _MOST_BYTES:
                raise FloodError("it wrote without end and gave no answer, so it was cut off")
            if "out" not in self._unfinished:
                with suppress(subprocess.TimeoutExpired):
                    self.process.wait(_GRACE)
                raise GoneError(self.process.returncode)
            if time.monotonic() >= self._closing_time and not self.input_is_closed:
                self.input_is_closed = True
                self._requests.put(b"")
            had_ended = self.process.poll() is not None  # its own child may hold the pipe open
            if not self._take(0.2) and had_ended:
                raise GoneError(self.process.returncode)
            if time.monotonic() > deadline and not self._lines:
                raise TimeoutError

    def end(self, gently: bool = False) -> None:
        """Kill the child and all that it started. With `gently`, it first gets to see the end of its input."""
        if self._ended:
            return
        try:
            if gently:
                self._requests.put(b"")
                self._drain(_GRACE)
        finally:
            with suppress(OSError):
                os.killpg(self.process.pid, signal.SIGKILL) if self._guard else self.process.kill()
            self._requests.put(b"")
            if self._guard:
                self._guard.kill()
                self._guard.communicate()
            self.process.wait()
            self._drain(0.5)
            self._ended = True

    def _drain(self, seconds: float) -> None:
        """No answer is awaited any more, so all that is left is the child's own printing."""
        deadline = time.monotonic() + seconds
        while True:
            while self._lines:
                self.show(self._lines.popleft())
            if not self._unfinished or time.monotonic() > deadline or self._received > _MOST_BYTES:
                return
            self._take(deadline - time.monotonic())
