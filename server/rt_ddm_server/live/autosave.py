"""Saves a run's result again and again, so that a crash leaves a recent one."""

import time
from collections.abc import Callable
from pathlib import Path

from rt_ddm import Result
from rt_ddm_dashboards.view import LABEL_ATTRIBUTE, SampleLabel
from rt_ddm_server.saving import save_or_beside

SAVE_INTERVAL = 10.0  # s


class Autosave:
    def __init__(self, path: Path, label: SampleLabel | None, complain: Callable[[str], None]) -> None:
        self.path, self._label, self._complain = path, label, complain
        self._saved_at, self._is_failing = 0.0, False

    @property
    def is_due(self) -> bool:
        return time.perf_counter() - self._saved_at > SAVE_INTERVAL

    def save(self, result: Result, *, final: bool = False) -> bool:
        """Returns whether it worked. A failure is reported when it begins, and again at the end of the run."""
        self._saved_at = time.perf_counter()
        try:
            if self._label:
                result.dataset.attrs[LABEL_ATTRIBUTE] = self._label.as_json()
            self.path = save_or_beside(self.path, result.save, self._complain)
        except Exception as error:  # HDF5 reports a full disk in several ways.
            if final or not self._is_failing:
                self._complain(f"The result cannot be saved to {self.path}: {error} Free some disk space.")
            self._is_failing = True
        else:
            self._is_failing = False
        return not self._is_failing
