"""Organisations, datasets and their files."""

from collections.abc import Callable

from ledger.tlog import Entry
from monitoring.timeline.batch import Batch
from monitoring.timeline.columns import event_of, number, version_of, word
from monitoring.timeline.vocabulary import TL


def dataset_in(entry: Entry) -> str:
    if entry.dataset is None:
        raise ValueError("It names no dataset.")
    return entry.dataset


def version_in(entry: Entry) -> str:
    return version_of(entry.data["distribution"], entry.data["version"])


def _joined(entry: Entry, out: Batch) -> None:
    out.introduce(entry.parties[0], "Organisation")


def _verified(entry: Entry, out: Batch) -> None:
    # The attributes themselves are sealed.
    out.say(entry.parties[0], "verifiedIn", event_of(entry.index))


def _created(entry: Entry, out: Batch) -> None:
    out.introduce(
        dataset_in(entry),
        "Dataset",
        owner=entry.parties[0],
        status=word(entry.data.get("status", "draft")),
        visibility=word(entry.data["visibility"]),
    )
    for party in entry.data.get("shared_with", ()):
        out.add(dataset_in(entry), "sharedWith", party)


def _updated(entry: Entry, out: Batch) -> None:
    dataset = dataset_in(entry)
    out.change(dataset, "visibility", word(entry.data["visibility"]))
    if (parties := entry.data.get("shared_with")) is not None:
        out.keep_only(dataset, "sharedWith", parties)
        for party in sorted(set(parties) - out.members(dataset, "sharedWith").keys()):
            out.add(dataset, "sharedWith", party)


def _moved(entry: Entry, out: Batch) -> None:
    out.change(dataset_in(entry), "status", word(entry.kind.partition(".")[2]))


def _deleted(entry: Entry, out: Batch) -> None:
    _moved(entry, out)
    out.retract(dataset_in(entry), "type", TL + "Dataset")
    for predicate in ("sharedWith", "hasDistribution"):
        out.keep_only(dataset_in(entry), predicate, ())


def _distribution_added(entry: Entry, out: Batch) -> None:
    out.introduce(entry.data["distribution"], "Distribution", dataset=entry.dataset)
    out.add(dataset_in(entry), "hasDistribution", entry.data["distribution"])


def _distribution_removed(entry: Entry, out: Batch) -> None:
    out.remove(dataset_in(entry), "hasDistribution", entry.data["distribution"])


def _version_added(entry: Entry, out: Batch) -> None:
    dataset, data, version = dataset_in(entry), entry.data, version_in(entry)
    # An imported distribution has no entry until something is stored of it.
    if data["distribution"] not in out.members(dataset, "hasDistribution"):
        _distribution_added(entry, out)
    out.introduce(
        version,
        "Version",
        dataset=dataset,
        distribution=data["distribution"],
        number=number(data["version"]),
        size=number(data["size"]),
        sha256=word(data["sha256"]),
        status=word("stored"),
    )
    out.say(dataset, "hasVersion", version)
    out.change(data["distribution"], "currentVersion", version)


def _version_purged(entry: Entry, out: Batch) -> None:
    out.change(version_in(entry), "status", word("purged"))
    out.say(version_in(entry), "fault", word("purged"))


RULES: dict[str, Callable[[Entry, Batch], None]] = {
    "organisation.created": _joined,
    "organisation.verified": _verified,
    "dataset.created": _created,
    "dataset.imported": _created,
    "dataset.updated": _updated,
    "dataset.published": _moved,
    "dataset.withdrawn": _moved,
    "dataset.deleted": _deleted,
    "distribution.added": _distribution_added,
    "distribution.removed": _distribution_removed,
    "version.added": _version_added,
    "version.purged": _version_purged,
}
