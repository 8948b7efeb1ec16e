"""A bar for a job that takes a while."""

import sys
import time
from typing import Any

from tqdm import tqdm

_QUIET_SECONDS = 1.0


def in_notebook() -> bool:
    return "ipykernel" in sys.modules


class ProgressBar:
    def __init__(self, wanted: bool | None) -> None:
        self._wanted = (in_notebook() or sys.stderr.isatty()) if wanted is None else wanted
        self._started = time.monotonic()
        self._bar: Any = None

    def show(self, stage: str, done: int, tasks: int) -> None:
        if not self._wanted or time.monotonic() - self._started < _QUIET_SECONDS:
            return
        if self._bar is None:
            # A notebook shows standard error in red.
            self._bar = tqdm(
                file=sys.stdout if in_notebook() else sys.stderr,
                leave=False,
                bar_format="{bar:24} {n}/{total} {desc}",
                total=tasks,
            )
        self._bar.total, self._bar.n = tasks, done
        self._bar.set_description_str("".join(one if one.isprintable() else "?" for one in stage))

    def close(self) -> None:
        if self._bar is not None:
            self._bar.close()
