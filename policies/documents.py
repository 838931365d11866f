"""Stored ODRL documents as the engine's policies: read, bound, checked and put into words."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property, lru_cache

from django.core.exceptions import ValidationError

from core.rdf.terms import is_blank
from policies import odrl
from policies.models import KIND_SUMMARIES, Kind, PolicyVersion
from policies.naming import names_in
from policies.odrl import binding, publishing, verbalise
from policies.odrl.validation import term_problems
from policies.odrl.writing import Syntax

# Stand-ins for what an offer and an agreement will fill in.
DATASET, OWNER, CONSUMER = (f"urn:accordata:{role}" for role in ("dataset", "owner", "consumer"))
STAND_INS = {"dataset": DATASET, "owner": OWNER, "consumer": CONSUMER}
ROLE_NAMES = {
    DATASET: "the dataset",
    OWNER: "the owner",
    CONSUMER: "the consumer",
}
_ROLES = ("the owner", "the consumer")
MAX_DOCUMENT = 500_000
_MAX_MESSAGES = 10


@lru_cache(maxsize=2048)
def read(document: str) -> odrl.Policy:
    return odrl.read_policy(document)


def readable(document: str) -> odrl.Policy | None:
    """None if it is too long or cannot be read, which validation then says."""
    try:
        return read(document) if len(document) <= MAX_DOCUMENT else None
    except odrl.PolicyError:
        return None


@lru_cache(maxsize=2048)
def write(document: str, syntax: Syntax) -> str:
    return odrl.write_policy(read(document), syntax)


def bind(
    policy: odrl.Policy,
    kind: str,
    *,
    dataset: str,
    owner: binding.Named,
    consumer: binding.Named,
    **identity: str,
) -> odrl.Policy:
    """The owner grants usage and access, but is the one who owes what is provided."""
    assigner, assignee = (consumer, owner) if kind == Kind.PROVISION else (owner, consumer)
    return binding.bind(policy, target=dataset, assigner=assigner, assignee=assignee, **identity)


@lru_cache(maxsize=2048)
def as_if_bound(document: str, kind: str) -> odrl.Policy:
    policy = read(document)
    uid = policy.uid if policy.uid and not is_blank(policy.uid) else "urn:accordata:policy"
    return bind(policy, kind, uid=uid, **STAND_INS)


@lru_cache(maxsize=256)
def _validate(document: str, kind: str) -> tuple[odrl.Problem, ...]:
    # Binding unfolds the short forms, so what is ambiguous in them is looked for first.
    ambiguities = [p for p in term_problems(read(document)) if p.severity == "warning"]
    return tuple(dict.fromkeys([*odrl.validate(as_if_bound(document, kind)), *ambiguities]))


def require_valid(document: str, kind: str) -> None:
    if len(document) > MAX_DOCUMENT:
        raise ValidationError({"document": f"A policy can have {MAX_DOCUMENT:,} characters."})
    try:
        problems = _validate(document, kind)
    except odrl.PolicyError as error:
        raise ValidationError({"document": str(error)}) from None
    if errors := [problem.message for problem in problems if problem.severity == "error"]:
        raise ValidationError({"document": errors[:_MAX_MESSAGES]})


def problems_of(document: str, kind: str) -> list[odrl.Problem]:
    """Of a saved policy: its warnings, and the errors that keep it from being offered."""
    obstacles = publishing.obstacles(bound := as_if_bound(document, kind))
    if kind == Kind.ACCESS:
        obstacles += publishing.shaping_faults(bound)
    blocking = {problem.message for problem in obstacles}
    return [*obstacles, *(p for p in _validate(document, kind) if p.message not in blocking)]


@dataclass(frozen=True)
class Rendering:
    """One policy in plain English beside its ODRL."""

    kind: str
    document: str
    names: Mapping[str, str]

    @property
    def summary(self) -> str:
        return KIND_SUMMARIES[Kind(self.kind)]

    @cached_property
    def sentences(self) -> list[verbalise.Sentence]:
        names = {**ROLE_NAMES, **self.names}
        # Who grants goes without saying, and so does a promise's being owed to the consumer.
        implied = [iri for iri, name in names.items() if name.startswith(_ROLES)]
        return verbalise.sentences(as_if_bound(self.document, self.kind), names, implied=implied)

    @property
    def text(self) -> str:
        return "\n".join(sentence.text for sentence in self.sentences)

    @property
    def turtle(self) -> str:
        return write(self.document, "turtle")

    @property
    def jsonld(self) -> str:
        return write(self.document, "jsonld")


def render_version(version: PolicyVersion) -> Rendering:
    names = names_in([read(version.document)], {version.policy.owner_id.urn: "the owner"})
    return Rendering(version.policy.kind, version.document, names)
