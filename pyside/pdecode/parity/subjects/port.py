"""A user's port as a subject. It runs in a child process, which is started again whenever it is lost."""

import os
import time
from collections import defaultdict
from collections.abc import Callable, Iterator
from contextlib import contextmanager

import numpy as np

from pdecode.errors import InputError, in_a_row
from pdecode.files.access import PathLike, reading
from pdecode.parity.inputs.case import Case
from pdecode.parity.inputs.stages import STAGES, TABLE
from pdecode.parity.judging.subject import PORT, Subject, SubjectError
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
from pdecode.parity.subjects.uncalled import nearest_stage

# Our hosts see faults that do not show in a pipe, and send them as errors that begin with these words.
_HOST_FAULTS = {
    "it changed its input ": "changed",
    "it returned ": "type",
    "it raised ": "raised",
    "not checked: ": "unavailable",
}
_HOST_REFUSALS = "it cannot be loaded: ", "it has no stage to check"
_HOST_TELLS = "pdecode-host "  # and then a topic and one word
_MOST_NAMED = 12  # of the functions that never ran
_ECHO_SECONDS = 0.02  # for which a second result is awaited after a stage's first one
_LAST_MESSAGES = 3  # of the different errors that a port gave in one call, so many are shown


def _no_greeting(failure: Exception, seconds: float, last_output: list[str]) -> InputError:
    if isinstance(failure, TimeoutError):
        reason = f"it named no stages in {seconds:g} s; it must flush its output after each line"
    else:
        reason = str(failure)
    if last_output:
        reason += f". Its last output: {' | '.join(last_output)}"
    return InputError(f"it did not start with `pdecode 1` and its stages: {reason}")


def _raise_host_fault(line: str, message: str) -> None:
    """If the line is one in which a host of ours reports a fault."""
    for start, fault in _HOST_FAULTS.items():
        if line.startswith(f"error {start}"):
            raise SubjectError(fault, message.removeprefix("not checked: "))


def _exit_status(failure: GoneError | FloodError) -> int:
    """It is negative for a signal, and 0 for a child that still runs."""
    if isinstance(failure, GoneError) and failure.status is not None:
        return failure.status
    return 0


def _has_another_result(child: Child, seconds: float = 0) -> bool:
    return any(map(has_result, child.waiting_lines(seconds)))


class Port(Subject):
    """Use it in a `with` block, at whose end the child is gone."""

    def __init__(self, against: str, launch: Launch, timeout: float) -> None:
        self.against = against
        self.title = f"the port {against}"
        self.timeout = timeout
        self._launch = launch
        self._quiet = False
        self._child: Child | None = None
        self._called: set[str] = set()  # the stages that this child has been asked for
        self._prints_errors = False  # whether a line with `error` has turned out to be its own printing
        self._start_up_seconds = 0.0
        self.told: dict[str, list[str]] = defaultdict(list)  # by a host of ours, under each topic
        self.stages = self._start()

    def __exit__(self, failure: type[BaseException] | None, *_: object) -> None:
        self._end(gently=failure is None)

    @contextmanager
    def quietly(self) -> Iterator[None]:
        was_quiet = self._quiet
        self._quiet = True
        try:
            yield
        finally:
            self._quiet = was_quiet

    def _end(self, gently: bool = False) -> list[str]:
        """Returns the child's last output."""
        child = self._child
        if child is None:
            return []
        self._child = None
        child.end(gently)
        return child.last_output

    def reload(self) -> None:
        """Take up the port's files as they now are."""
        if self._child and self._launch.can_reload:
            self._child.send(b"reload 0\n")
        else:
            self._end()
        self.told.clear()
        with reading(self.against):
            self.stages = self._start()

    def notes(self) -> list[str]:
        names = self.told["uncalled"]
        if not names:
            return []
        own_stages = [stage for stage in self.stages if self.source(stage) == PORT]
        stages_meant = {name: nearest_stage(name, own_stages) for name in names}
        shown = sorted(names, key=lambda name: stages_meant[name] is None)[:_MOST_NAMED]
        listed = [f"`{name}`" for name in shown]
        if len(names) > len(shown):
            listed.append(f"{len(names) - len(shown)} more")
        lines = [f"Of the port's functions, {in_a_row(listed)} never ran."]
        for name in shown:
            if stages_meant[name]:
                lines.append(f"If `{name}` is meant as the stage {stages_meant[name]}, give it that name.")
        return lines

    def _is_told(self, line: str) -> bool:
        """Whether the line is a host's own word, which is then kept."""
        if not (self._launch.takes_forms and line.startswith(_HOST_TELLS)):
            return False
        _, topic, word = line.split(maxsplit=2)
        if word not in self.told[topic]:
            self.told[topic].append(word)
        return True

    def _greeted_stages(self, child: Child, seconds: float) -> list[str]:
        """Raises SubjectError if one of our hosts says that it cannot serve the file."""

        def printing(line: str) -> None:
            if self._is_told(line):
                return
            message = error_message(line)
            if message and message.startswith(_HOST_REFUSALS):
                raise SubjectError("raised", message)
            child.show(line)

        return read_greeting(child.lines(seconds), (*STAGES, "settings_gradient"), printing)

    def _new_child(self) -> Child:
        try:
            return Child(self._launch.command, {**os.environ, **self._launch.variables})
        except (OSError, ValueError) as failure:
            reason = f"it cannot be started: {getattr(failure, 'strerror', failure)}"
            raise InputError(reason + self._launch.advice) from None

    def _launch_to_retry(self, failure: Exception, was_reloading: bool) -> Launch | None:
        """A child that was lost in reloading starts afresh. One that just ran to its end may need a host."""
        if not isinstance(failure, GoneError):
            return None
        if was_reloading:
            return self._launch
        if failure.status == 0:
            return self._launch.hosted()
        return None

    def _start(self) -> list[str]:
        """Reads the greeting of a new child, or of the one that has been told to reload."""
        seconds = self.timeout + self._launch.start_up_allowance
        began = time.monotonic()
        is_reloading = self._child is not None
        if self._child is None:
            self._child = self._new_child()
        self._child.quiet = self._quiet
        self._called = set()
        try:
            stages = self._greeted_stages(self._child, seconds)
        except SubjectError as failure:
            if not is_reloading:  # otherwise it stays warm for the mended file
                self._end()
            raise InputError(printable(str(failure))) from None
        except (TimeoutError, GoneError, FloodError, InputError) as failure:
            last_output = self._end()
            launch = self._launch_to_retry(failure, is_reloading)
            if launch is None:
                raise _no_greeting(failure, seconds, last_output) from None
            self._launch = launch
            return self._start()
        except BaseException:
            self._end()
            raise
        self._start_up_seconds = time.monotonic() - began
        return stages

    def _ready_child(self) -> Child:
        """One that has no request left to answer, and no answer left to give."""
        if self._child is not None:
            is_spent = self._child.input_is_closed or _has_another_result(self._child)
            if is_spent:
                self._end()
        if self._child is None:
            try:
                self._start()
            except InputError as failure:
                raise SubjectError("crash", f"on being started again, {failure}") from None
        assert self._child is not None
        self._child.quiet = self._quiet
        return self._child

    @property
    def _seconds_after_error(self) -> float:
        """Starting again costs time, so a port that is known to print `error` lines may first finish its call."""
        if self._prints_errors:
            return 1 + 10 * self._start_up_seconds
        return 0

    def _answer(self, child: Child, seconds: float) -> np.ndarray:
        """A line `error …` may be an answer or a debug line, and only what follows it tells which.

        So the port's input is closed. It then either gives a result, or exits without one.
        """
        messages = []

        def printing(line: str) -> None:
            if self._is_told(line):
                return
            message = error_message(line)
            if message:
                _raise_host_fault(line, message)
                messages.append(message)
                child.close_input(after=self._seconds_after_error)
            child.show(line)

        try:
            result = read_result(child.lines(seconds), printing)
        except (GoneError, FloodError) as failure:
            status = _exit_status(failure)
            if not messages or status < 0:
                raise
            last_output = self._end()
            if status == 0:
                last_output = []
            different = list(dict.fromkeys(messages))
            said = " | ".join(different[-_LAST_MESSAGES:])
            raise SubjectError("raised", f"it answered with an error: {said}", last_output) from None
        if messages:
            self._prints_errors = True
        return result

    def run(self, stage: str, case: Case) -> np.ndarray:
        p, *inputs = case.arguments(stage)
        child = self._ready_child()
        seconds = self.timeout
        echo_seconds = 0.0
        if stage not in self._called:
            self._called.add(stage)
            seconds += self._launch.compiling_allowance
            echo_seconds = _ECHO_SECONDS
        variables = p | dict(zip(TABLE[stage].inputs, inputs))
        child.send(request(stage, variables, self._launch.takes_forms))
        try:
            result = self._answer(child, seconds)
            if _has_another_result(child, echo_seconds):
                raise ProtocolError("it gave two results for one request")
        except TimeoutError:
            raise SubjectError("timeout", f"it gave no answer in {seconds:g} s", self._end()) from None
        except GoneError as failure:
            raise SubjectError("crash", str(failure), self._end()) from None
        except (ProtocolError, FloodError) as failure:
            raise SubjectError("garbled", f"its output is malformed: {failure}", self._end()) from None
        is_vector = stage != "trajectory" and 1 in result.shape
        if is_vector:
            return result.ravel()
        return result


Opening = Callable[[str, Launch, float], Port]


def port_at(file: PathLike, timeout: float, opening: Opening = Port) -> Port:
    with reading(file) as path:
        return opening(str(file), for_file(path), timeout)


def port_run_by(command: str, timeout: float, opening: Opening = Port) -> Port:
    with reading(f"the command {command!r}"):
        return opening(command, for_command(command), timeout)
