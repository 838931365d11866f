"""A dataset's lineage as one viewer may see it: a graph, its drawing, and the credit to give."""

from dataclasses import dataclass, field

from django.conf import settings

from catalog.access.lineage.clearance import stated_licence
from catalog.datasets import labels
from catalog.datasets.models import Dataset, Derivation
from catalog.datasets.services.datasets import visible_datasets
from catalog.datasets.services.derivations import ancestry
from core.accounts.models import Account
from policies.reasoning.licences.records import licence_named

MAX_DERIVATIVES = 12
WIDTH, HEIGHT, GAP, ROW = 200, 52, 16, 96


@dataclass
class Node:
    """`generation` is 0 for the dataset itself, negative for its sources and 1 for derivatives."""

    id: str
    generation: int
    title: str = "An unlisted dataset"
    creator: str = ""
    url: str = ""
    licence: str = ""
    is_visible: bool = False
    # Where it is drawn.
    x: int = 0
    y: int = 0

    @property
    def caption(self) -> str:
        return labels.of_licence(self.licence) or self.creator

    @property
    def credit(self) -> str:
        text = f"“{self.title}”" + f" by {self.creator}" * bool(self.creator)
        text += f" ({self.url})" * bool(self.url)
        if record := licence_named(self.licence):
            address = self.licence if "://" in self.licence else record.address
            text += f", under {record.id}" + f" ({address})" * bool(address)
            return f"{text}. {record.credit}".strip()
        return text + f", under {self.licence}" * bool(self.licence) + "."


@dataclass
class Graph:
    nodes: dict[str, Node] = field(default_factory=dict)
    # From each source to what is derived from it.
    edges: list[tuple[str, str]] = field(default_factory=list)
    width: int = 0
    height: int = 0

    @property
    def attribution(self) -> str:
        credits = [
            each.credit for each in self.nodes.values() if each.generation < 0 and each.is_visible
        ]
        return "\n".join(["Derived, with changes, from:", *credits]) if credits else ""

    @property
    def paths(self) -> list[str]:
        curves = []
        for source, derived in ((self.nodes[a], self.nodes[b]) for a, b in self.edges):
            x, y, to_x, to_y = (
                source.x + WIDTH // 2,
                source.y + HEIGHT,
                derived.x + WIDTH // 2,
                derived.y - 2,
            )
            curves.append(f"M{x} {y}C{x} {y + 26} {to_x} {to_y - 32} {to_x} {to_y}")
        return curves


def graph_of(dataset: Dataset, viewer: Account | None) -> Graph:
    """It stops at a source that the viewer may not see."""
    graph, visible = Graph(), visible_datasets(viewer)
    graph.nodes[str(dataset.id)] = _node_of(dataset, 0)
    sources: dict[str, list[Node]] = {}
    for generation in ancestry(dataset):
        origins = [each.origin_id for each in generation if each.origin_id]
        seen = set(visible.filter(id__in=origins).values_list("id", flat=True))
        for each in generation:
            node = _source_of(each, each.origin_id in seen)
            sources.setdefault(str(each.dataset_id), []).append(node)
    # A source that is reached again moves up, and so ends above all that is derived from it.
    edges: dict[tuple[str, str], None] = {}
    row = [str(dataset.id)]
    for depth in range(1, len(sources) + 1):
        above = [(node, id) for id in row for node in sources.get(id, ())]
        for node, id in above:
            graph.nodes.setdefault(node.id, node).generation = -depth
            edges[node.id, id] = None
        row = list(dict.fromkeys(node.id for node, _ in above))
    graph.edges += edges
    for derivative in visible.filter(derivations__origin=dataset)[:MAX_DERIVATIVES]:
        graph.nodes[str(derivative.id)] = _node_of(derivative, 1)
        graph.edges.append((str(dataset.id), str(derivative.id)))
    _lay_out(graph)
    return graph


def _node_of(dataset: Dataset, generation: int) -> Node:
    url = settings.ACCORDATA_URL + dataset.get_absolute_url()
    said = dataset.title, dataset.publisher_name, url, stated_licence(dataset)
    return Node(str(dataset.id), generation, *said, is_visible=True)


def _source_of(derivation: Derivation, is_visible: bool) -> Node:
    """Its generation is set when it is placed."""
    if derivation.origin:
        return _node_of(derivation.origin, 0) if is_visible else Node(str(derivation.id), 0)
    said = derivation.title, derivation.creator, derivation.url, derivation.licence
    return Node(str(derivation.id), 0, *said, is_visible=True)


def _lay_out(graph: Graph) -> None:
    rows: dict[int, list[Node]] = {}
    for node in graph.nodes.values():
        rows.setdefault(node.generation, []).append(node)
    step = WIDTH + GAP
    graph.width = max(map(len, rows.values())) * step - GAP + 2
    graph.height = (len(rows) - 1) * ROW + HEIGHT + 2
    for place, generation in enumerate(sorted(rows)):
        left = (graph.width - len(rows[generation]) * step + GAP) // 2
        for number, node in enumerate(rows[generation]):
            node.x, node.y = left + number * step, 1 + place * ROW
