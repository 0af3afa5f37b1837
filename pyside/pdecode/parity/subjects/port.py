"""A user's port as a subject. It runs in a child process, which is started again whenever it is lost."""

import os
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
from pdecode.parity.subjects.protocol import ProtocolError, RefusalError, read_answer, read_greeting, request

# Our hosts see faults that do not show in a pipe, and send them as errors that begin with these words.
_HOST_FAULTS = {"it changed its input": "changed", "it returned": "type", "it raised": "raised"}


def _refusal(message: str) -> SubjectError:
    for start, fault in _HOST_FAULTS.items():
        if message.startswith(start):
            return SubjectError(fault, message)
    return SubjectError("raised", f"it answered with an error: {message}")


class Port(Subject):
    """Use it in a `with` block, at whose end the child is gone."""

    def __init__(self, against: str, launch: Launch, timeout: float) -> None:
        self.against, self.title = against, f"the port {against}"
        self._launch, self._timeout, self._quiet = launch, timeout, False
        self._child: Child | None = None
        self.stages = self._start()

    def __exit__(self, failure: type[BaseException] | None, *_: object) -> None:
        self._end(gently=failure is None)

    @contextmanager
    def quietly(self) -> Iterator[None]:
        self._quiet = True
        try:
            yield
        finally:
            self._quiet = False

    def _end(self, gently: bool = False) -> list[str]:
        """Returns the child's last output."""
        child, self._child = self._child, None
        if child is None:
            return []
        child.end(gently)
        return child.last_output

    def _start(self) -> list[str]:
        seconds = self._timeout + self._launch.start_up_seconds
        try:
            self._child = Child(self._launch.command, {**os.environ, **self._launch.variables})
        except (OSError, ValueError) as failure:
            raise InputError(f"it cannot be started: {getattr(failure, 'strerror', failure)}") from None
        self._child.quiet = self._quiet
        try:
            stages = read_greeting(self._child.lines(seconds), STAGES, self._child.show)
        except RefusalError as failure:
            self._end()
            raise InputError(printable(str(failure))) from None
        except (TimeoutError, GoneError, FloodError, InputError) as failure:
            last = self._end()
            if isinstance(failure, GoneError) and failure.status == 0 and (hosted := self._launch.hosted()):
                self._launch = hosted
                return self._start()
            reason = str(failure) or f"it named no stages in {seconds:g} s; it must flush its output after each line"
            output = f". Its last output: {' | '.join(last)}" if last else ""
            raise InputError(f"it did not start with `pdecode 1` and its stages: {reason}{output}") from None
        except BaseException:
            self._end()
            raise
        return stages

    def _ask(self, stage: str, case: Case) -> np.ndarray:
        if self._child is None:
            try:
                self._start()
            except InputError as failure:
                raise SubjectError("crash", f"on being started again, {failure}") from None
        assert self._child is not None
        self._child.quiet = self._quiet
        self._child.send(request(stage, case.p | {name: getattr(case, name) for name in TABLE[stage].inputs}))
        try:
            return read_answer(self._child.lines(self._timeout), self._child.show)
        except RefusalError as failure:
            raise _refusal(str(failure)) from None
        except TimeoutError:
            raise SubjectError("timeout", f"it gave no answer in {self._timeout:g} s", self._end()) from None
        except GoneError as failure:
            raise SubjectError("crash", str(failure), self._end()) from None
        except (ProtocolError, FloodError) as failure:
            raise SubjectError("garbled", f"its output is malformed: {failure}", self._end()) from None

    def run(self, stage: str, case: Case) -> np.ndarray:
        result = self._ask(stage, case)
        return result.ravel() if stage != "trajectory" and 1 in result.shape else result


def port_at(file: PathLike, timeout: float) -> Port:
    with reading(file) as path:
        return Port(str(file), for_file(path), timeout)


def port_run_by(command: str, timeout: float) -> Port:
    with reading(f"the command {command!r}"):
        return Port(command, for_command(command), timeout)
