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
_BYTES_A_LINE = 32  # what each line counts for beyond its size, as short lines take more time than that says
_CHUNK_BYTES = 2**16
_MOST_CHUNKS = 64  # that are read but not yet taken in
_LAST_LINES = 5  # of its printing, which are kept for a message
_LAST_LINE_LENGTH = 200
_GRACE = 2.0  # seconds in which a child may end by itself
_POLL_SECONDS = 0.2  # between looks at whether a silent child still runs
_LAST_OUTPUT_SECONDS = 0.5  # for which the output of a killed child is awaited
_END_OF_INPUT = b""  # as a request, it closes the child's input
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


def _escaped(character: str) -> str:
    if character.isprintable() or character == "\t":
        return character
    return repr(character)[1:-1]


def printable(text: str) -> str:
    """A port's words, without the control characters that would steer a terminal."""
    if text.isprintable():
        return text
    return "".join(map(_escaped, text))


def _start_guard(pid: int) -> subprocess.Popen[bytes]:
    return subprocess.Popen(
        ["/bin/sh", "-c", _GUARD, str(pid)],
        stdin=subprocess.PIPE,
        stdout=subprocess.DEVNULL,
        stderr=subprocess.DEVNULL,
        start_new_session=True,
    )


class Child:
    def __init__(self, command: Sequence[str], environment: Mapping[str, str]) -> None:
        pipe = subprocess.PIPE
        found = shutil.which(command[0])  # Windows finds only an .exe by itself
        if found:
            command = [found, *command[1:]]
        self.process = subprocess.Popen(
            command, stdin=pipe, stdout=pipe, stderr=pipe, bufsize=0, env=environment, start_new_session=True
        )
        self._guard = None
        if os.name == "posix":
            self._guard = _start_guard(self.process.pid)
        self.quiet = False
        self.input_is_closed = False
        self._closing_time = math.inf
        self._last: deque[str] = deque(maxlen=_LAST_LINES)
        self._lines: deque[str] = deque()  # of its standard output, until they are asked for
        self._unfinished = {"out": bytearray(), "err": bytearray()}  # of each stream that is still open
        self._received = 0  # bytes in this call
        self._shown = 0
        self._ended = False
        self._chunks: queue.Queue[tuple[str, bytes]] = queue.Queue(_MOST_CHUNKS)
        self._requests: queue.SimpleQueue[bytes] = queue.SimpleQueue()
        # Threads, because a write to a child that does not read would block past any time limit.
        threading.Thread(target=self._write, args=(self.process.stdin,), daemon=True).start()
        threading.Thread(target=self._read, args=("out", self.process.stdout), daemon=True).start()
        threading.Thread(target=self._read, args=("err", self.process.stderr), daemon=True).start()

    def _write(self, pipe: IO[bytes]) -> None:
        with suppress(OSError), pipe:
            for data in iter(self._requests.get, _END_OF_INPUT):
                while data:
                    written = pipe.write(data)
                    data = data[written:]

    def _read(self, stream: str, pipe: IO[bytes]) -> None:
        """An empty chunk marks the end of the stream."""
        with pipe:
            while not self._ended:
                chunk = pipe.read(_CHUNK_BYTES)
                self._hand_over(stream, chunk)
                if not chunk:
                    return

    def _hand_over(self, stream: str, chunk: bytes) -> None:
        """Waits for room in the queue, but not past the child's end."""
        while not self._ended:
            with suppress(queue.Full):
                self._chunks.put((stream, chunk), timeout=0.1)
                return

    def show(self, line: str) -> None:
        """Pass a line of the child's own printing on to standard error."""
        if line.strip():
            self._last.append(line[:_LAST_LINE_LENGTH].rstrip())
        if self.quiet or self._shown >= _MOST_SHOWN or not sys.stderr:
            return
        text = printable(line[:_MOST_SHOWN].rstrip())
        self._shown += len(line) + 1
        if self._shown >= _MOST_SHOWN:
            text += "\npdecode: the rest of this call's printing is left out"
        print(text, file=sys.stderr)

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
        if not chunk:
            self._take_lines(stream, end=len(pending))
            del self._unfinished[stream]
        elif b"\n" in chunk:
            self._take_lines(stream, end=pending.rfind(b"\n") + 1)
        return True

    def _take_lines(self, stream: str, end: int) -> None:
        """Those in the first `end` bytes that a stream has left."""
        pending = self._unfinished[stream]
        lines = pending[:end].decode(errors="replace").split("\n")
        del pending[:end]
        for line in filter(None, lines):
            if stream == "out":
                self._lines.append(line)
            else:
                self.show(line)
        self._received += _BYTES_A_LINE * len(lines)

    @property
    def _is_flooding(self) -> bool:
        return self._received > _MOST_BYTES

    def send(self, data: bytes) -> None:
        self._received = 0
        self._shown = 0
        self._closing_time = math.inf
        self._requests.put(data)

    def close_input(self, after: float) -> None:
        """Let the child see the end of its input, if a line is still awaited in so many seconds."""
        self._closing_time = min(self._closing_time, time.monotonic() + after)

    def _close_input_if_due(self) -> None:
        if time.monotonic() >= self._closing_time and not self.input_is_closed:
            self.input_is_closed = True
            self._requests.put(_END_OF_INPUT)

    def waiting_lines(self, seconds: float = 0) -> Sequence[str]:
        """The lines that have not been asked for, once those that come within this time are in."""
        deadline = time.monotonic() + seconds
        while not self._is_flooding:
            if not self._take(deadline - time.monotonic()):
                break
        return self._lines

    def lines(self, seconds: float) -> Iterator[str]:
        """Its standard output, line by line. Raises TimeoutError, GoneError or FloodError in place of a line."""
        deadline = time.monotonic() + seconds
        while True:
            while self._lines:
                yield self._lines.popleft()
            if self._is_flooding:
                raise FloodError("it wrote without end and gave no answer, so it was cut off")
            if "out" not in self._unfinished:
                with suppress(subprocess.TimeoutExpired):
                    self.process.wait(_GRACE)
                raise GoneError(self.process.returncode)
            self._close_input_if_due()
            had_ended = self.process.poll() is not None  # its own child may hold the pipe open
            wrote_more = self._take(_POLL_SECONDS)
            if had_ended and not wrote_more:
                raise GoneError(self.process.returncode)
            if time.monotonic() > deadline and not self._lines:
                raise TimeoutError

    def end(self, gently: bool = False) -> None:
        """Kill the child and all that it started. With `gently`, it first gets to see the end of its input."""
        if self._ended:
            return
        try:
            if gently:
                self._requests.put(_END_OF_INPUT)
                self._drain(_GRACE)
        finally:
            with suppress(OSError):
                if self._guard:
                    os.killpg(self.process.pid, signal.SIGKILL)
                else:
                    self.process.kill()
            self._requests.put(_END_OF_INPUT)
            if self._guard:
                self._guard.kill()
                self._guard.communicate()
            self.process.wait()
            self._drain(_LAST_OUTPUT_SECONDS)
            self._ended = True

    def _drain(self, seconds: float) -> None:
        """No answer is awaited any more, so all that is left is the child's own printing."""
        deadline = time.monotonic() + seconds
        while True:
            while self._lines:
                self.show(self._lines.popleft())
            if not self._unfinished or time.monotonic() > deadline or self._is_flooding:
                return
            self._take(deadline - time.monotonic())
