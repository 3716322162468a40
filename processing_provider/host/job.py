"""One call of the core, with all that happens reported as messages. It needs no QGIS."""

from __future__ import annotations

import importlib
import threading
import traceback
from collections.abc import Callable
from dataclasses import dataclass, field, replace
from typing import Any

from ... import algorithms
from ...algorithms import Cancelled, InputError, Update, words
from ...algorithms.language.rules import Language
from ...algorithms.planning.views import Score
from ...algorithms.words import tr
from .packages import REQUIRED

# Two threads that import numba at once can each be handed the other's half-loaded modules.
_importing = threading.Lock()
# The bar moves in steps of this much.
_STEP = 0.002


@dataclass(frozen=True)
class Compiling:
    pass


@dataclass(frozen=True)
class Streamed:
    """Part of a result that is too large to hold whole."""

    rows: Any


@dataclass(frozen=True)
class Better:
    """A better plan than the last, from a search that goes on."""

    plan: algorithms.Plan
    score: Score


@dataclass(frozen=True)
class Finished:
    result: Any


@dataclass(frozen=True)
class Failed:
    """`package` is set if that dependency would not load; `details`, if the fault is ours."""

    message: str
    package: str = ""
    details: str = ""


@dataclass(frozen=True)
class Job:
    """If it `streams`, what the function hands to its `receive` is sent as Streamed.

    If the thread that makes it keeps a second language, each line of its log comes in both.
    """

    function: str
    arguments: tuple[Any, ...]
    keywords: dict[str, Any]
    proj_folder: str = ""
    streams: bool = False
    second_language: Language | None = field(default_factory=words.second_language)

    def run(self, send: Callable[[Any], None], is_cancelled: Callable[[], bool]) -> None:
        """Ends by sending Finished or Failed."""
        try:
            send(self._load() or Finished(self._call(send, is_cancelled)))
        except (InputError, Cancelled) as error:
            send(Failed(str(error)))
        except MemoryError:
            advice = tr(
                "There is not enough memory for this job; use a smaller area or fewer facilities."
            )
            send(Failed(advice))
        except Exception as error:
            send(Failed(f"{type(error).__name__}: {error}", details=traceback.format_exc()))

    def _load(self) -> Failed | None:
        with _importing:
            for package in REQUIRED:
                try:
                    importlib.import_module(package)
                    # A package can import and still have a broken binary inside it.
                    if package in ("scipy", "shapely"):
                        importlib.import_module(
                            "scipy.spatial" if package == "scipy" else "shapely.geometry"
                        )
                except Exception as error:
                    return Failed(f"{type(error).__name__}: {error}", package=package)
            self._find_proj_data()
            self._import()
        return None

    def _find_proj_data(self) -> None:
        """A system's pyproj looks under sys.prefix, which any virtual environment on PATH moves."""
        from pyproj import datadir, exceptions

        try:
            datadir.get_data_dir()
        except exceptions.DataDirError:
            datadir.set_data_dir(self.proj_folder)

    def _call(self, send: Callable[[Any], None], is_cancelled: Callable[[], bool]) -> Any:
        from ...algorithms.runtime.jit import compile_listeners

        shown = 0.0

        def progress(update: Update) -> bool:
            nonlocal shown
            if update.message or update.fraction >= shown + _STEP:
                shown = update.fraction
                send(replace(update, translation=words.glossed(update.message)))
            return is_cancelled()

        def compiling() -> None:
            send(Compiling())

        compile_listeners.append(compiling)
        try:
            with words.glossing(self.second_language):
                return self._invoke({**self.keywords, "progress": progress}, send)
        finally:
            compile_listeners.remove(compiling)

    def _import(self) -> None:
        getattr(algorithms, self.function)

    def _invoke(self, keywords: dict[str, Any], send: Callable[[Any], None]) -> Any:
        if self.streams:
            keywords["receive"] = lambda rows: send(Streamed(rows))
        return getattr(algorithms, self.function)(*self.arguments, **keywords)
