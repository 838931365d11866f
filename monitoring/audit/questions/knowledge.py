"""What was known when a decision was taken."""

from dataclasses import dataclass, replace

from core.accounts.models import Account
from core.errors import Conflict
from ledger.models import Entry
from monitoring.audit import explanations, sentences
from monitoring.audit.questions.asking import Asking, Named, auditable_datasets
from monitoring.audit.questions.state import Past, dataset_as_of
from monitoring.timeline import seeks
from monitoring.timeline.columns import event_of


@dataclass(frozen=True)
class Knowledge:
    """`inputs` is what the engine was given, and `past` the dataset just before."""

    reading: sentences.Reading
    inputs: list[tuple[str, str]]
    dataset: Named
    past: Past


def known_at(entry: Entry, viewer: Account) -> Knowledge:
    """The entry must be one that the viewer may read."""
    [reading] = sentences.read([entry], viewer)
    if entry.kind != "decision" or not entry.dataset or not reading.readable:
        raise Conflict(f"Entry {entry.index} is not a decision.")
    asking = Asking.about(None, viewer)
    if not (placed := seeks.held(event_of(entry.index), "outcome")):
        raise Conflict(f"The timeline has not reached entry {entry.index} yet. Ask again shortly.")
    # By its place in the ledger, since other entries can bear the same time.
    asking = replace(asking, at=entry.time, time=placed.time - 1)
    dataset = auditable_datasets(viewer).filter(id=entry.dataset).first()
    return Knowledge(
        reading,
        explanations.inputs_of(reading),
        Named(entry.dataset, reading.dataset_title),
        dataset_as_of(dataset, asking) if dataset else Past(entry.dataset, entry.time, 0),
    )
