"""The open study, and the jobs that the panel asks of it. It knows no widget."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace
from typing import Any, TypeVar

from qgis.core import QgsProject
from qgis.PyQt.QtCore import QObject, pyqtSignal

from ...algorithms import InputError, Plan, Problem, Search, Status, Update
from ...algorithms.planning.views import Score
from ...processing_provider.host.study_host import Better, HostLost, StudyHost
from ...processing_provider.run import Run
from ...processing_provider.text import tr
from ...processing_provider.tools.optimal_facilities import OptimalFacilities
from .closed_roads import ClosedRoad, all_closures
from .declared import with_labels
from .questions import RIVAL_KEYS, STORES, Values
from .settings import Settings
from .sites import Site
from .snapshots import taken
from .study import StudyFacts, new_run, read_study
from .worker import Errand, Worker

# Jobs, in the order in which those that wait are done.
ORDER = (
    *("start", "open", "click", "closed", "score"),
    *("search", "map", "loss", "zones", "outposts", "prove", "hand on"),
)
START, OPEN, CLICK, CLOSED, SCORE, SEARCH, MAP, LOSS, ZONES, OUTPOSTS, PROVE, HAND_ON = ORDER
# Those that describe one plan, and are of no use once it has changed.
OF_ONE_PLAN = (SEARCH, LOSS, MAP, ZONES, OUTPOSTS, PROVE)
# The scores of today, of the best plan and before the closures are asked for again and again.
_REMEMBERED = 12
# The study's layers that a question or a map may read a field of.
_SHARED = ("ZONES", "EXISTING", "CANDIDATES")
_Read = TypeVar("_Read")


@dataclass(frozen=True)
class Siting:
    """Sites, in one CRS."""

    sites: tuple[Site, ...]
    crs: str

    @property
    def key(self) -> tuple[Any, ...]:
        """All that its score depends on."""
        # An open store's size goes by its id.
        return self.crs, *(
            (site.x, site.y, site.status == Status.EXISTING, site.id) for site in self.sites
        )

    def only(self, status: Status) -> Siting:
        return Siting(tuple(site for site in self.sites if site.status == status), self.crs)


@dataclass
class _HostState:
    """What the host's study was last told, or None if that is not known. It is the worker's."""

    limit: float | None = None
    closed: tuple[ClosedRoad, ...] | None = ()
    layers: dict[str, str] = field(default_factory=dict)
    closure_notes: list[tuple[str, bool]] = field(default_factory=list)
    scores: dict[tuple[Any, ...], Score] = field(default_factory=dict)
    # For each reader of layers: the values that it was given, what it read, and its log.
    read: dict[Any, tuple[Any, Any, list[Update]]] = field(default_factory=dict)


@dataclass(frozen=True)
class Asker:
    """What a job may ask of the study, on the worker's thread."""

    study: StudyFacts
    settings: Settings
    _session: Session
    _job: Errand
    _lacking: str
    _layers: dict[str, Any]
    _transforms: Any
    _held: tuple[tuple[str, float], ...] = ()

    @property
    def closure_notes(self) -> list[tuple[str, bool]]:
        return self._session.state.closure_notes

    def catch_up(self) -> None:
        """Tell the study what has changed since the last job."""
        state, settings = self._session.state, self.settings
        if state.layers != settings.layer_ids():
            # A layer may have been edited while it was not in use, and so not watched.
            state.layers = settings.layer_ids()
            state.scores.clear()
            state.read.clear()
        if state.limit != settings.limit:
            state.limit = None
            self.call("set_limit", settings.limit or None)
            state.limit = settings.limit
        if self.study.has_roads and state.closed != settings.closed:
            state.closed = None
            own = self.study.closures
            closures = all_closures(own, settings.closed) if settings.closed else own
            _, notes = self._with_notes(lambda ask: ask.call("set_closures", closures))
            state.closure_notes = notes if settings.closed else []
            state.closed = settings.closed

    def call(self, method: str, *arguments: Any) -> Any:
        return self._session.call(self._job, method, *arguments)

    def plan(self, siting: Siting, has_sizes: bool = False) -> Plan:
        """Its sites have sizes only if the question gives them some."""
        plan = self.study.plan(siting.sites, siting.crs)
        if has_sizes and (stores := self._values().get(STORES)):
            return replace(plan, size=stores.sizes(siting.sites, siting.crs))
        return plan

    def about(self, method: str, siting: Siting, *more: Any, count: int = 0) -> Any:
        """Call a method that takes a plan and the question."""
        problem = replace(self.problem(), count=count, candidates=self.study.candidate_layer)
        return self.call(method, self.plan(siting, has_sizes=True), problem, *more)

    def problem(self) -> Problem:
        return self.settings.entry.problem(self._values())

    def _values(self) -> Values:
        if self._lacking:
            raise InputError(self._lacking)
        entry, asked = self.settings.entry, self.settings.asked
        read = self.read(entry.read, asked, entry.algorithm) if entry.read else {}
        return {**asked, **read, **dict(self._held), RIVAL_KEYS: self.study.rival_keys}

    def read(self, reader: Callable[[Run], _Read], values: dict[str, Any], algorithm: Any) -> _Read:
        """From the study's layers and the question's own. It is kept while the values stay."""
        kept = self._session.state.read
        if reader not in kept or kept[reader][0] != values:
            given = {**values, **self._layers}
            run = new_run(given, self._transforms, self._job.feedback, algorithm)
            try:
                kept[reader] = (values, reader(run), run.log)
            except InputError as error:
                raise InputError(run.labelled(str(error))) from None
        _, found, log = kept[reader]
        for line in log:
            self._job.tell(line)
        return found

    def beside(self, score: Score | None) -> Asker:
        """For other plans, whose scores are to be compared with this one."""
        figures, names = score.figures if score else {}, self.settings.entry.holds
        return replace(self, _held=tuple(own for own in figures.items() if own[0] in names))

    def score(self, siting: Siting | None) -> Score | None:
        if not (siting and siting.sites):
            return None
        key = (*_score_key(self.settings, siting), *self._held)
        return self._kept(key, self._recalled(key) or self._scored(siting))

    def score_before_closing(self, siting: Siting) -> Score | None:
        """Only if it is remembered, since opening the roads for it would slow every edit."""
        key = _score_key(replace(self.settings, closed=()), siting)
        score = self._recalled(key) if self.settings.closed else None
        return score and self._kept(key, score)

    def _recalled(self, key: tuple[Any, ...]) -> Score | None:
        return self._session.state.scores.pop(key, None)

    def _kept(self, key: tuple[Any, ...], score: Score) -> Score:
        scores = self._session.state.scores
        scores[key] = score
        while len(scores) > _REMEMBERED:
            del scores[next(iter(scores))]
        return score

    def _scored(self, siting: Siting) -> Score:
        score: Score
        score, notes = self._with_notes(lambda ask: ask.about("score", siting))
        for text in (text for text, is_warning in notes if not is_warning):
            self._job.tell(Update(0, text))
        return replace(score, warnings=tuple(text for text, is_warning in notes if is_warning))

    def _with_notes(self, work: Callable[[Asker], Any]) -> tuple[Any, list[tuple[str, bool]]]:
        """Its result, and its lines of the log, which the job then does not hear."""
        notes: list[tuple[str, bool]] = []

        def tell(message: Any) -> None:
            if line := _note_of(message):
                notes.append(line)
            else:
                self._job.tell(message)

        return work(replace(self, _job=replace(self._job, tell=tell))), notes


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
        # The question that the notes are of, and those that the study had before any.
        self._noted_for: Any = None
        self._study_notes: list[tuple[str, bool]] = []
        self._host = StudyHost()
        self._opened_for: Settings | None = None
        self._shared: dict[str, Any] = {}
        self.state = _HostState()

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
        self.worker.cancel(OPEN, CLICK, CLOSED, SCORE, *OF_ONE_PLAN)
        self.study = self._opened_for = None
        self._shared = {}

    def open(self, settings: Settings) -> None:
        self.forget()
        project = QgsProject.instance()
        parameters, transforms = taken(settings.parameters(project)), project.transformContext()
        rivals = taken(settings.listed_parameters(project))
        algorithm = settings.entry.algorithm if rivals else OptimalFacilities

        def work(job: Errand) -> StudyFacts:
            run = new_run({**parameters, **rivals}, transforms, job.feedback, algorithm)
            try:
                study, travel, zones, facts = read_study(run)
            except InputError as error:
                raise InputError(run.labelled(str(error))) from None
            del run  # and its layers, on the thread that made them
            self.state = _HostState()
            self.call(job, "open", study, travel, zones)
            return facts

        def done(study: StudyFacts) -> None:
            self.study = study
            self.notes = study.notes + self.notes
            self._study_notes = list(self.notes)
            self.opened.emit()

        self._opened_for = settings.study
        self._shared = {name: parameters[name] for name in _SHARED if name in parameters}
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
        if self._noted_for != (question := (settings.question, settings.asked)):
            self._noted_for = question
            self.notes = list(self._study_notes)
        project = QgsProject.instance()
        lacking = settings.lacking(project)
        layers = {**self._shared, **taken(settings.asked_parameters(project))}
        transforms = project.transformContext()

        def asked(job: Errand) -> Any:
            asker = Asker(study, settings, self, job, lacking, layers, transforms)
            asker.catch_up()
            return work(asker)

        def heard(message: Any) -> None:
            # Any other job's warnings are of one plan's sites, and its score has them.
            if name in (SEARCH, PROVE) or not (isinstance(message, Update) and message.is_warning):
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
        if (line := _note_of(message)) and line not in self.notes:
            self.notes.append(line)

    def _failed(self, job: Errand, error: InputError) -> None:
        if job.name == OPEN or isinstance(error, HostLost):
            self.forget()
        advice = tr("Press Move to do that.") if isinstance(error, HostLost) else ""
        self.failed.emit(f"{with_labels(str(error))} {advice}".strip())


def _score_key(settings: Settings, siting: Siting) -> tuple[Any, ...]:
    """All that a score depends on, within one study."""
    return settings.question, *settings.asked.items(), settings.limit, settings.closed, siting.key


def _note_of(message: Any) -> tuple[str, bool] | None:
    is_note = isinstance(message, Update) and message.message
    return (with_labels(message.message), message.is_warning) if is_note else None


def today_of(study: StudyFacts, plan: Siting) -> Siting:
    """Without a layer of existing facilities, those that the plan calls so."""
    return Siting(study.today, study.crs) if study.today else plan.only(Status.EXISTING)


def siting_of(sites: Sequence[Site], crs: str) -> Siting | None:
    return Siting(tuple(sites), crs) if sites else None
