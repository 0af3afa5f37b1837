"""A user's port as a subject. It runs in a child process, which is started again whenever it is lost."""

import os
import time
from collections.abc import Iterator
from contextlib import contextmanager

import numpy as np

from pdecode.errors import InputError
from pdecode.files.access import PathLike, reading
from pdecode.parity.inputs.case import Case
from pdecode.parity.inputs.stages import STAGES, TABLE
from pdecode.parity.judging.subject import Subject, SubjectError
from pdecode.parity.subjects.launch import Launch, for_command, for_file
from pdecode.parity.subjects.process import Child, FloodError, GoneError, printable
from pdecode.parity.subjects.protocol import (
    ProtocolError,
    error_message,
    has_result,
    read_greeting,
    read_result,
    request,
)

# Our hosts see faults that do not show in a pipe, and send them as errors that begin with these words.
_HOST_FAULTS = {
    "it changed its input ": "changed",
    "it returned ": "type",
    "it raised ": "raised",
    "not checked: ": "unavailable",
}
_HOST_REFUSALS = "it cannot be loaded: ", "it has no stage to check"
_ECHO_SECONDS = 0.02  # for which a second result is awaited after a stage's first one


class Port(Subject):
    """Use it in a `with` block, at whose end the child is gone."""

    def __init__(self, against: str, launch: Launch, timeout: float) -> None:
        self.against, self.title = against, f"the port {against}"
        self._launch, self.timeout, self._quiet = launch, timeout, False
        self._child: Child | None = None
        self._called: set[str] = set()  # the stages that this child has been asked for
        self._prints_errors = False  # whether a line with `error` has turned out to be its own printing
        self._start_up_seconds = 0.0
        self.stages = self._start()

    def __exit__(self, failure: type[BaseException] | None, *_: object) -> None:
        self._end(gently=failure is None)

    @contextmanager
    def quietly(self) -> Iterator[None]:
        was_quiet, self._quiet = self._quiet, True
        try:
            yield
        finally:
            self._quiet = was_quiet

    def _end(self, gently: bool = False) -> list[str]:
        """Returns the child's last output."""
        child, self._child = self._child, None
        if child is None:
            return []
        child.end(gently)
        return child.last_output

    def reload(self) -> None:
        """Take up the port's files as they now are."""
        if self._child and self._launch.can_reload:
            self._child.send(b"reload 0\n")
        else:
            self._end()
        with reading(self.against):
            self.stages = self._start()

    def _new_child(self) -> Child:
        try:
            return Child(self._launch.command, {**os.environ, **self._launch.variables})
        except (OSError, ValueError) as failure:
            reason = f"it cannot be started: {getattr(failure, 'strerror', failure)}"
            raise InputError(reason + self._launch.advice) from None

    def _start(self) -> list[str]:
        """Reads the greeting of a new child, or of the one that has been told to reload."""
        seconds, began = self.timeout + self._launch.start_up_allowance, time.monotonic()
        is_reloading = self._child is not None
        child = self._child = self._child or self._new_child()
        child.quiet, self._called = self._quiet, set()

        def printing(line: str) -> None:
            if (message := error_message(line)) and message.startswith(_HOST_REFUSALS):
                raise SubjectError("raised", message)
            child.show(line)

        try:
            stages = read_greeting(child.lines(seconds), (*STAGES, "settings_gradient"), printing)
        except SubjectError as failure:
            if not is_reloading:  # otherwise it stays warm for the mended file
                self._end()
            raise InputError(printable(str(failure))) from None
        except (TimeoutError, GoneError, FloodError, InputError) as failure:
            last = self._end()
            if is_reloading and isinstance(failure, GoneError):
                return self._start()
            if isinstance(failure, GoneError) and failure.status == 0 and (hosted := self._launch.hosted()):
                self._launch = hosted
                return self._start()
            reason = str(failure) or f"it named no stages in {seconds:g} s; it must flush its output after each line"
            output = f". Its last output: {' | '.join(last)}" if last else ""
            raise InputError(f"it did not start with `pdecode 1` and its stages: {reason}{output}") from None
        except BaseException:
            self._end()
            raise
        self._start_up_seconds = time.monotonic() - began
        return stages

    def _ready_child(self) -> Child:
        """One that has no request left to answer, and no answer left to give."""
        if self._child and (self._child.input_is_closed or any(map(has_result, self._child.waiting_lines()))):
            self._end()
        if self._child is None:
            try:
                self._start()
            except InputError as failure:
                raise SubjectError("crash", f"on being started again, {failure}") from None
        assert self._child is not None
        self._child.quiet = self._quiet
        return self._child

    def _answer(self, child: Child, seconds: float) -> np.ndarray:
        """A line `error …` may be an answer or a debug line, and only what follows it tells which.

        So the port's input is closed. It then either gives a result, or exits without one.
        """
        messages = []

        def printing(line: str) -> None:
            if message := error_message(line):
                for start, fault in _HOST_FAULTS.items():
                    if line.startswith(f"error {start}"):
                        raise SubjectError(fault, message.removeprefix("not checked: "))
                messages.append(message)
                # Starting again costs time, so a port that is known to print such lines may first finish its call.
                child.close_input(after=1 + 10 * self._start_up_seconds if self._prints_errors else 0)
            child.show(line)

        try:
            result = read_result(child.lines(seconds), printing)
        except (GoneError, FloodError) as failure:
            status = getattr(failure, "status", None) or 0
            if not messages or status < 0:
                raise
            last, said = self._end(), " | ".join(list(dict.fromkeys(messages))[-3:])
            raise SubjectError("raised", f"it answered with an error: {said}", last if status else ()) from None
        self._prints_errors |= bool(messages)
        return result

    def run(self, stage: str, case: Case) -> np.ndarray:
        p, *inputs = case.arguments(stage)
        child = self._ready_child()
        is_first = stage not in self._called
        self._called.add(stage)
        seconds = self.timeout + (self._launch.compiling_allowance if is_first else 0)
        child.send(request(stage, p | dict(zip(TABLE[stage].inputs, inputs)), self._launch.takes_forms))
        try:
            result = self._answer(child, seconds)
            if any(map(has_result, child.waiting_lines(_ECHO_SECONDS if is_first else 0))):
                raise ProtocolError("it gave two results for one request")
        except TimeoutError:
            raise SubjectError("timeout", f"it gave no answer in {seconds:g} s", self._end()) from None
        except GoneError as failure:
            raise SubjectError("crash", str(failure), self._end()) from None
        except (ProtocolError, FloodError) as failure:
            raise SubjectError("garbled", f"its output is malformed: {failure}", self._end()) from None
        return result.ravel() if stage != "trajectory" and 1 in result.shape else result


def port_at(file: PathLike, timeout: float, twin: bool = False) -> Port:
    """With `twin`, our reference supplies the stages that a Julia port lacks, from its `propagate`."""
    with reading(file) as path:
        return Port(str(file), for_file(path).as_twin(twin), timeout)


def port_run_by(command: str, timeout: float, twin: bool = False) -> Port:
    with reading(f"the command {command!r}"):
        return Port(command, for_command(command).as_twin(twin), timeout)
