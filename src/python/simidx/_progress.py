"""What a job says as it runs: progress on a terminal or in a notebook, and notes in the log."""

import html
import logging
import sys
import time
import warnings
from collections.abc import Iterable
from typing import Any

from ._errors import in_python_terms

log = logging.getLogger("simidx")

_QUIET_SECONDS = 1.0


def tell(notes: Iterable[str]) -> tuple[str, ...]:
    told = tuple(map(in_python_terms, notes))
    for note in told:
        log.info("%s", note)
    return told


def warn_of_rejected(rows: int) -> None:
    if rows:
        warnings.warn(f"malformed rows were skipped: {rows:,}; rejects= names a file for them", stacklevel=4)


def _is_in_notebook() -> bool:
    ipython = sys.modules.get("IPython")
    return ipython is not None and hasattr(ipython.get_ipython(), "kernel")


class Watcher:
    """The native module makes one `for_job`, calls its `update` ten times a second, and then `finish`."""

    def __init__(self, is_wanted: bool | None) -> None:
        self._is_wanted = is_wanted
        self._started: float | None = None
        self._display: Any = None
        self._width = 0

    def for_job(self) -> "Watcher":
        return Watcher(self._is_wanted)

    def update(self, stage: str, done: int, total: int) -> None:
        self._started = self._started or time.monotonic()
        is_long = time.monotonic() - self._started >= _QUIET_SECONDS
        if not (self._is_wanted or (self._is_wanted is None and is_long)):
            return
        label = f"simidx: {stage}" + (f" {min(done / total, 1):.0%}" if total else "")
        if _is_in_notebook():
            bar = f'<progress value="{done}" max="{total}"></progress>' if total else "<progress></progress>"
            self._show({"text/html": f"{bar} {html.escape(label)}", "text/plain": label})
        elif sys.stderr and (self._is_wanted or sys.stderr.isatty()):
            print("\r" + label.ljust(self._width), end="", file=sys.stderr, flush=True)
            self._width = max(self._width, len(label))

    def finish(self) -> None:
        if self._display:
            self._show({"text/html": "", "text/plain": ""})
        if self._width:
            print("\r" + " " * self._width, end="\r", file=sys.stderr, flush=True)

    def _show(self, content: dict[str, str]) -> None:
        if self._display:
            self._display.update(content, raw=True)
        else:
            self._display = sys.modules["IPython.display"].display(content, raw=True, display_id=True)
