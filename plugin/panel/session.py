"""The open study, and the jobs that the panel asks of it. It knows no widget."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from typing import Any

from qgis.core import QgsProject
from qgis.PyQt.QtCore import QObject, pyqtSignal

from ...algorithms import InputError, Plan, Search, Status, Update
from ...algorithms.planning.views import Score
from ...processing_provider.host.study_host import Better, HostLost, StudyHost
from ...processing_provider.text import tr
from .scenarios import Site
from .settings import Settings
from .snapshots import taken
from .study import StudyFacts, new_run, read_study
from .worker import Errand, Worker

# Jobs, in the order in which those that wait are done.
ORDER = ("start", "open", "score", "search", "map", "loss", "zones", "prove", "hand on")
START, OPEN, SCORE, SEARCH, MAP, LOSS, ZONES, PROVE, HAND_ON = ORDER
# Those that describe one plan, and are of no use once it has changed.
OF_ONE_PLAN = (SEARCH, LOSS, MAP, ZONES, PROVE)
# The scores of today and of the best plan are asked for again and again.
_REMEMBERED = 8


@dataclass(frozen=True)
class Siting:
    """Sites, in one CRS."""

    sites: tuple[Site, ...]
    crs: str

    @property
    def key(self) -> tuple[Any, ...]:
        """All that its score depends on."""
        return self.crs, *((site.x, site.y) for site in self.sites)

    def only(self, status: Status) -> Siting:
        return Siting(tuple(site for site in self.sites if site.status == status), self.crs)


class Asker:
    """What a job may ask of the study, on the worker's thread."""

    def __init__(
        self, session: Session, job: Errand, study: StudyFacts, settings: Settings
    ) -> None:
        self.study, self.settings = study, settings
        self._session, self._job = session, job

    def call(self, method: str, *arguments: Any) -> Any:
        return self._session.call(self._job, method, *arguments)

    def plan(self, siting: Siting) -> Plan:
        return self.study.plan(siting.sites, siting.crs)

    def about(self, method: str, siting: Siting, *more: Any, count: int = 0) -> Any:
        """Call a method that takes a plan and the question."""
        problem = self.study.problem(self.settings.objective, count)
        return self.call(method, self.plan(siting), problem, *more)

    def score(self, siting: Siting | None) -> Score | None:
        if not (siting and siting.sites):
            return None
        scores = self._session.scores
        key = (self.settings.objective, self.settings.limit, siting.key)
        scores[key] = scores.pop(key) if key in scores else self._scored(siting)
        while len(scores) > _REMEMBERED:
            del scores[next(iter(scores))]
        return scores[key]

    def _scored(self, siting: Siting) -> Score:
        warnings: list[str] = []

        def tell(message: Any) -> None:
            if _is_warning(message):
                warnings.append(message.message)
            else:
                self._job.tell(message)

        asker = Asker(self._session, replace(self._job, tell=tell), self.study, self.settings)
        score: Score = asker.about("score", siting)
        return replace(score, warnings=tuple(warnings))


class Session(QObject):
    """`study` is None until one is open. `opened` comes then."""

    opened = pyqtSignal()
    failed = pyqtSignal(str)

    def __init__(self, parent: QObject) -> None:
        super().__init__(parent)
        self.worker = Worker(ORDER, self)
        self.worker.failed.connect(self._failed)
        self.study: StudyFacts | None = None
        self.notes: list[tuple[str, bool]] = []
        self._host = StudyHost()
        self._opened_for: Settings | None = None
        # These two are the worker's.
        self.scores: dict[tuple[Any, ...], Score] = {}
        self._limit: float | None = None

    def close(self) -> None:
        self.worker.close()
        self._host.close()
        self.worker.wait()

    def warm_up(self) -> None:
        """Load the core while the user is still choosing."""
        self.worker.submit(Errand(START, lambda job: self.call(job, "start"), lambda _: None))

    def is_for(self, settings: Settings) -> bool:
        """Whether that study is open, or being opened."""
        return self._opened_for == settings.study

    def forget(self) -> None:
        self.worker.cancel(OPEN, SCORE, *OF_ONE_PLAN)
        self.study = self._opened_for = None

    def open(self, settings: Settings) -> None:
        self.forget()
        project = QgsProject.instance()
        parameters, transforms = taken(settings.parameters(project)), project.transformContext()

        def work(job: Errand) -> StudyFacts:
            run = new_run(parameters, transforms, job.feedback)
            try:
                study, travel, zones, facts = read_study(run)
            except InputError as error:
                raise InputError(run.labelled(str(error))) from None
            del run  # and its layers, on the thread that made them
            self.scores.clear()
            self._limit = None
            self.call(job, "open", study, travel, zones)
            return facts

        def done(study: StudyFacts) -> None:
            self.study = study
            self.notes = study.notes + self.notes
            self.opened.emit()

        self._opened_for = settings.study
        self.notes = []
        self.worker.submit(
            Errand(OPEN, work, done, tr("Reading the people and their travel…"), self._note)
        )

    def ask(
        self,
        name: str,
        settings: Settings,
        work: Callable[[Asker], Any],
        done: Callable[[Any], None],
        title: str = "",
        hear: Callable[[Any], None] = lambda _: None,
    ) -> None:
        """Nothing happens unless a study is open."""
        if (study := self.study) is None:
            return

        def asked(job: Errand) -> Any:
            if self._limit != settings.limit:
                self._limit = None
                self.call(job, "set_limit", settings.limit or None)
                self._limit = settings.limit
            return work(Asker(self, job, study, settings))

        def heard(message: Any) -> None:
            # Any other job's warnings are of one plan's sites, and its score has them.
            if name in (SEARCH, PROVE) or not _is_warning(message):
                self._note(message)
            hear(message)

        self.worker.submit(Errand(name, asked, done, title, heard))

    def search(
        self,
        settings: Settings,
        start: Siting,
        count: int,
        on_better: Callable[[Plan, Score | None], None],
        done: Callable[[Plan], None],
    ) -> None:
        """Add `count` sites to a plan, and move its new ones."""

        def hear(message: Any) -> None:
            if isinstance(message, Better):
                on_better(message.plan, message.score)

        def work(ask: Asker) -> Plan:
            return ask.about("improve", start, Search(), count=count)

        title = tr("Searching. Stop keeps the best so far.")
        self.ask(SEARCH, settings, work, done, title, hear)

    def call(self, job: Errand, method: str, *arguments: Any) -> Any:
        """On the worker's thread."""
        return self._host.call(method, *arguments, hear=job.tell, is_cancelled=job.is_cancelled)

    def _note(self, message: Any) -> None:
        if isinstance(message, Update) and message.message:
            line = (message.message, message.is_warning)
            self.notes += [line] * (line not in self.notes)

    def _failed(self, job: Errand, error: InputError) -> None:
        if job.name == OPEN or isinstance(error, HostLost):
            self.forget()
        advice = tr("Press Move to do that.") if isinstance(error, HostLost) else ""
        self.failed.emit(f"{error} {advice}".strip())


def _is_warning(message: Any) -> bool:
    return isinstance(message, Update) and bool(message.message) and message.is_warning


def today_of(study: StudyFacts, plan: Siting) -> Siting:
    """Without a layer of existing facilities, those that the plan calls so."""
    return Siting(study.today, study.crs) if study.today else plan.only(Status.EXISTING)


def siting_of(sites: Sequence[Site], crs: str) -> Siting | None:
    return Siting(tuple(sites), crs) if sites else None
