"""The geometry of status strips and line charts, which the templates draw as SVG."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from datetime import datetime, timedelta
from decimal import Decimal

from catalog.datasets.models import Dataset
from monitoring.compliance import risk
from monitoring.compliance.mapping import number_in
from monitoring.compliance.models import Check, Observation, Promise, Spell, State, worst_of
from monitoring.compliance.obligations import Obligation
from monitoring.compliance.services import risks
from monitoring.compliance.services.history import Period, seconds_by_state
from monitoring.compliance.terms import label_of, shown, terms_in
from policies.odrl.model import leaves
from policies.odrl.phrases import capitalised
from policies.odrl.values import text_of

CELLS, MAX_POINTS, MAX_SERIES = 60, 2000, 12
Points = Sequence[tuple[datetime, float]]


@dataclass(frozen=True)
class Cell:
    """`state` is empty where the promise was not yet made, or had ended."""

    start: datetime
    state: str


@dataclass(frozen=True)
class Chart:
    """In a box of 100 by 100."""

    title: str
    latest: str
    path: str
    start: datetime
    end: datetime
    top: str
    bottom: str
    thresholds: list[tuple[str, str]]


def strip(promise: Promise, spells: Sequence[Spell], period: Period) -> list[Cell]:
    """Each cell has the worst state of its share of the period."""
    step, cells = (period[1] - period[0]) / CELLS, []
    for number in range(CELLS):
        start, end = period[0] + number * step, period[0] + (number + 1) * step
        within = [each for each in spells if each.start <= end and each.end > start]
        is_unknown = seconds_by_state(promise, within, (start, end))[State.UNKNOWN]
        states = [each.state for each in within] + [State.UNKNOWN] * bool(is_unknown)
        cells.append(Cell(start, worst_of(states)))
    return cells


def _chart(
    title: str,
    points: Points,
    end: datetime,
    show: Callable[[float], str],
    thresholds: Sequence[float] = (),
    is_stepped: bool = True,
) -> Chart:
    start, values = points[0][0], [*(value for _, value in points), *thresholds]
    span, low, high = max(end - start, timedelta(seconds=1)), min(values), max(values)

    def y(value: float) -> str:
        return f"{92 - 84 * (value - low) / (high - low):.1f}" if high > low else "50"

    form = "H{x:.2f}V{y}" if is_stepped else "L{x:.2f} {y}"
    moves = (form.format(x=100 * ((time - start) / span), y=y(value)) for time, value in points)
    path = f"M0 {y(points[0][1])}{''.join(moves)}H100"
    lines = [(y(each), show(each)) for each in thresholds]
    ends = (show(high), show(low)) if high > low else ("", "")
    return Chart(capitalised(title), show(points[-1][1]), path, start, end, *ends, lines)


def _shown(term: str) -> Callable[[float], str]:
    return lambda value: shown(term, Decimal(repr(value)).normalize())


def _thresholds(obligation: Obligation, now: datetime) -> Iterator[tuple[str, float]]:
    for provision in obligation.provisions:
        for period in provision.periods:
            yield "elapsedTime", (period.after(now) - now).total_seconds()
        terms = terms_in(provision, obligation.definitions)
        for leaf in (leaf for test in provision.tests for leaf in leaves(test) if leaf.left):
            term = terms[obligation.definitions.operand(leaf.left or "").iri]
            numbers = (number_in(text_of(each)) for each in leaf.right)
            yield from ((term, float(each)) for each in numbers if each is not None)


def checks_in(dataset: Dataset, period: Period) -> list[Check]:
    newest = Check.objects.filter(dataset=dataset, time__range=period).order_by("-time", "-id")
    return list(newest[:MAX_POINTS])[::-1]


def of_promise(
    promise: Promise, obligation: Obligation, checks: Sequence[Check], end: datetime
) -> list[Chart]:
    series: dict[str, list[tuple[datetime, float]]] = {}
    for check in checks:
        for term, value in check.values.get(str(promise.id), {}).items():
            series.setdefault(term, []).append((check.time, value))
    promised = list(_thresholds(obligation, end))
    return [
        _chart(label_of(term), points, end, _shown(term), bounds, term != "elapsedTime")
        for term, points in series.items()
        for bounds in [[bound for name, bound in promised if name == term]]
    ]


def of_observations(dataset: Dataset, period: Period) -> list[Chart]:
    """Those about the whole table. Each starts from the value that it had before the period."""
    seen = Observation.objects.filter(dataset=dataset, column="", time__lte=period[1])
    names = seen.order_by().values_list("source__name", "term").distinct()
    charts = []
    for source, term in sorted(names, key=lambda name: (name[0] or "", name[1]))[:MAX_SERIES]:
        series = seen.filter(source__name=source, term=term).values_list("time", "value")
        rows = [*series.filter(time__gt=period[0])[:MAX_POINTS]]
        rows += series.filter(time__lte=period[0])[: int(len(rows) < MAX_POINTS)]
        points = [(max(time, period[0]), float(value)) for time, value in reversed(rows)]
        title = label_of(term) + (f", observed by “{source}”" if source else "")
        charts.append(_chart(title, points, period[1], _shown(term)))
    return charts


def of_risk(dataset: Dataset, table: list[risk.Row], period: Period) -> Chart | None:
    """Where the table gives no level, the line lies below the lowest."""
    levels = [each for each in risks.levels(dataset, table) if each.since <= period[1]]
    if not levels:
        return None
    first = max((n for n, each in enumerate(levels) if each.since <= period[0]), default=0)
    names = {row.level: f"{row.level} {row.label}".strip() for row in table}
    points = [
        (max(each.since, period[0]), min(names) - 1 if each.level is None else each.level)
        for each in levels[first:]
    ]
    return _chart("Risk level", points, period[1], lambda n: names.get(int(n), "No level"))
