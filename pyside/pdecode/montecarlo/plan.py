"""What a sweep is to count, and that plan as it is saved."""

from typing import Any

from pdecode.decoders.catalogue import REVISIONS
from pdecode.decoders.function import name_of
from pdecode.model.description import description
from pdecode.model.system import System
from pdecode.montecarlo.axis import Axis
from pdecode.montecarlo.behaviour import Behaviour, behaviour, decoder_signatures
from pdecode.montecarlo.counting import Stopping
from pdecode.montecarlo.counts import Point
from pdecode.montecarlo.job import Job
from pdecode.montecarlo.receivers import Belief, Receiver, beliefs_of, is_plain
from pdecode.montecarlo.saving import stored_snr


class Plan:
    """A level is known by its index on the axis, which is also that of its row."""

    def __init__(self, axis: Axis, receivers: list[Receiver], stopping: Stopping, seed: int, precision: str) -> None:
        self.stopping = stopping
        self._axis = axis
        self._receivers = receivers
        self._seed = seed
        self._precision = precision
        # What cannot run is refused now, before any file is written.
        self._value = axis.levels[0].value
        self._job = self._new_job(self._value)
        if any(receiver.changes for receiver in receivers):
            for value in {level.value for level in axis.levels}:
                self._beliefs_at(value)

    def job_at(self, index: int) -> Job:
        """Only the latest is kept. In a sweep of the SNR, it serves every level."""
        value = self._axis.levels[index].value
        if value != self._value:
            self._job = self._new_job(value)
            self._value = value
        return self._job

    def _new_job(self, value: float | None) -> Job:
        system = self._axis.system_at(value)
        return Job(system, self._axis.model_of(system), self._receivers, self._seed, self._precision)

    def _beliefs_at(self, value: float | None) -> tuple[System, list[Belief]]:
        """The system and the receivers' views of it, without the cost of their tables."""
        if value == self._value:
            return self._job.system, self._job.beliefs
        system = self._axis.system_at(value)
        return system, beliefs_of(system, self._axis.model_of(system), self._receivers)

    def empty_points(self) -> list[Point]:
        axis = self._axis
        n = axis.system.code.n
        points = []
        for level in axis.levels:
            for receiver in self._receivers:
                points.append(Point(receiver.name, level.snr_db, n, setting=axis.setting, value=level.value))
        return points

    def levels_to_count(self, rows: list[list[Point]]) -> list[int]:
        """A finished level is passed over if it would need a job of its own. Otherwise it may still gain its Eb/N0."""
        indices = range(len(self._axis.levels))
        if self._axis.setting is None:
            return list(indices)
        return [index for index in indices if not self.stopping.reached(rows[index])]

    def new_gradient_flows(self, index: int) -> list[System]:
        """The systems on which this level runs gf, unless an earlier level has."""
        if index > 0 and self._axis.setting is None:
            return []
        return [belief.system for belief in self.job_at(index).beliefs if belief.receiver.decoder == "gf"]

    def settings(self, is_saved: bool) -> dict[str, Any]:
        """Everything that decides the counts. Users' code is tried out only for results that are saved."""
        job = self.job_at(0)
        ours = [receiver for receiver in self._receivers if isinstance(receiver.decoder, str)]
        settings = {
            "decoders": [receiver.name for receiver in self._receivers],
            "revisions": {receiver.name: REVISIONS.get(str(receiver.decoder), 1) for receiver in ours},
            "decoder_signatures": {},
            "max_words": self.stopping.max_words,
            "target_errors": self.stopping.target_errors,
            "stop_each": self.stopping.each,
            "seed": self._seed,
            "precision": self._precision,
            **_axis_settings(self._axis),
            "receivers": _receivers_settings(job),
            "behaviour": [],
        }
        if is_saved:
            lowest_snr = min(level.snr_db for level in self._axis.levels)
            settings["decoder_signatures"] = decoder_signatures(job.system, job.beliefs, lowest_snr, self._seed)
            settings["behaviour"] = self._behaviour()
        return settings

    def _behaviour(self) -> list[Behaviour]:
        levels = []
        for snr_db, value in self._axis.levels:
            found = behaviour(*self._beliefs_at(value), snr_db, self._seed, self.stopping.max_words)
            if not found:
                return []
            levels.append(found)
        return levels


def _axis_settings(axis: Axis) -> dict[str, Any]:
    model = axis.model_of(axis.system)
    settings: dict[str, Any] = {
        "snr_db": [stored_snr(level.snr_db) for level in axis.levels],
        "system": description(axis.system),
        "model": None,
    }
    if model is not None:
        settings["model"] = description(model)
    if axis.setting is not None:
        values = [level.value for level in axis.levels]
        settings["sweep"] = {axis.setting: values}
        if "signature" in settings["system"]:  # an edit of a user's solver may show at only some of the values
            settings["signatures"] = [axis.system_at(value).channel.described()["signature"] for value in values]
    return settings


def _receivers_settings(job: Job) -> dict[str, Any]:
    """For each that is more than its decoder: the keys that it fixes, and how its model differs from the system."""
    settings = {}
    for belief in job.beliefs:
        receiver = belief.receiver
        if is_plain(receiver):
            continue
        true, believed = description(job.system), description(belief.system)
        differing = [key for key in believed if believed[key] != true.get(key) or key in receiver.changes]
        settings[receiver.name] = {
            **{key: believed[key] for key in differing if key != "sensors"},
            "decoder": name_of(receiver.decoder),
            "own settings": sorted(receiver.changes),
        }
    return settings
