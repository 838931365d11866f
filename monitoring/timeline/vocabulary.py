"""The terms in which the ledger's facts are stated, and the axioms about them."""

from typing import NamedTuple

from monitoring.timeline.facts.model import (
    FUNCTIONAL,
    IRI,
    OWL,
    RDF,
    RDFS,
    SUBCLASS,
    SUBPROPERTY,
    TYPE,
    XSD,
    Fact,
)

TL = "urn:accordata:timeline:"
# A decision, delivery, check or verification is named by its entry's index.
ENTRY = "urn:accordata:entry:"
PREFIXES = {
    "tl": TL,
    "entry": ENTRY,
    "uuid": "urn:uuid:",
    "odrl": "http://www.w3.org/ns/odrl/2/",
    "rdf": RDF,
    "rdfs": RDFS,
    "owl": OWL,
    "xsd": XSD,
}


class Definition(NamedTuple):
    meaning: str
    parent: str = ""
    # At most one value at a time: the old one is retracted when another is asserted.
    is_functional: bool = False


def _one(meaning: str, parent: str = "") -> Definition:
    return Definition(meaning, parent, is_functional=True)


CLASSES = {
    "Organisation": Definition("A party"),
    "Dataset": Definition("A dataset"),
    "Distribution": Definition("One file of a dataset"),
    "Version": Definition("One content of a distribution"),
    "Contract": Definition("Terms, offered or agreed"),
    "Offer": Definition("A published offer", "Contract"),
    "OpenOffer": Definition("An offer that needs no agreement", "Offer"),
    "Agreement": Definition("An agreement", "Contract"),
    "Request": Definition("A request for access, or for other terms"),
    "Promise": Definition("One obligation of a provision policy"),
    "Breach": Definition("A promise broken, until it is kept again or ends"),
    "Report": Definition("A consumer's report of a duty or a use"),
    "Standing": Definition("What carries over between a consumer's agreements on a dataset"),
    "Tally": Definition("A count of one action in a standing"),
    "Event": Definition("What happened in one entry"),
    "Decision": Definition("An answer of the engine", "Event"),
    "Permit": Definition("A decision that permitted", "Decision"),
    "Denial": Definition("A decision that denied", "Decision"),
    "Delivery": Definition("Bytes sent", "Event"),
    "Check": Definition("A check of a dataset's promises", "Event"),
    "Violation": Definition("A consumer's fingerprint found in a copy", "Event"),
}
PROPERTIES = {
    "status": _one("Where a dataset, version, offer, request, agreement, report or breach stands"),
    "dataset": _one("The dataset that anything else belongs to"),
    "party": Definition("An organisation that has a part in it"),
    "owner": _one("The owner of a dataset, also in an agreement", "party"),
    "jointOwner": Definition("A joint owner in an agreement", "party"),
    "consumer": Definition("Who asks, agrees, receives or reports", "party"),
    "thirdParty": Definition("A third party to an agreement", "party"),
    "verifiedIn": Definition("An entry in which an operator set an organisation's attributes"),
    "visibility": _one('A dataset is "public" or "private"'),
    "sharedWith": Definition("An organisation that may see a private dataset"),
    "hasDistribution": Definition("A dataset's distribution, until it is removed"),
    "hasVersion": Definition("A version of any of a dataset's files, purged or not"),
    "hasContract": Definition("Terms that apply to a dataset"),
    "hasOffer": Definition("A dataset's offer, until it is withdrawn", "hasContract"),
    "hasAgreement": Definition("A dataset's agreement, until it ends", "hasContract"),
    "hasPromise": Definition("A promise that a dataset's last check judged"),
    "hasOpenBreach": Definition("A dataset's breach, until it is closed"),
    "measurement": Definition("What a dataset's last check measured"),
    "rowCount": _one("The number of rows", "measurement"),
    "completeness": _one("The share of cells that are filled", "measurement"),
    "uniqueness": _one("The share of rows that repeat no other", "measurement"),
    "validity": _one("The share of cells that fit the schema", "measurement"),
    "availability": _one("The share of checks that reached the data", "measurement"),
    "compliance": _one("The worst state of a dataset's promises at its last check"),
    "currentVersion": _one("The version last stored of a distribution"),
    "distribution": _one("The distribution of a version"),
    "number": _one("A version's number"),
    "size": _one("The bytes in a version, or sent in a delivery"),
    "sha256": _one("The hash of a version, or of an offer's or agreement's terms"),
    "fault": Definition('What was found wrong with a version: "breach", "purged" or "corrupt"'),
    "policyVersion": Definition("A policy version in an offer, or behind a promise or breach"),
    "offer": _one("The offer that an agreement rests on"),
    "request": _one("The request that an agreement or decision answers"),
    "replaces": _one("The agreement that an agreement took the place of"),
    "expiresAt": _one("When an agreement's own time limits run out"),
    "under": _one("The offer or agreement of a decision, delivery, report or violation"),
    "action": _one("The action decided, reported or counted"),
    "stage": _one('A decision is on a "request", "approval", "delivery", "preview" or "use"'),
    "outcome": _one("That of an event's or a report's entry"),
    "version": _one("The version that a decision or delivery was about"),
    "decision": _one("The decision that permitted a delivery"),
    "duty": _one("The key of the duty that a report is about"),
    "since": _one("From when time runs in a standing"),
    "hasTally": Definition("A standing's count of one action"),
    "count": _one("How often a tally's action was used"),
    "state": _one('A promise is "met", "unknown", "at-risk" or "breached"'),
    "deadline": _one("When a promise falls due, or fell due in a breach"),
    "knownUntil": _one("When a promise's state goes stale if no check follows"),
    "promise": _one("The promise that a breach broke"),
    "consequence": Definition("An action that a breach brings about"),
    "affects": Definition("An agreement under which a breach occurred"),
    "compensated": Definition("An agreement under which a breach's compensation was confirmed"),
}
MEASUREMENTS = tuple(name for name, each in PROPERTIES.items() if each.parent == "measurement")
# Each check states them anew.
CHECKED = (*MEASUREMENTS, "compliance", "state", "deadline", "knownUntil")


def term(name: str) -> IRI:
    return IRI(TL + name)


MEANINGS = {term(name): each.meaning for name, each in (CLASSES | PROPERTIES).items()}
# They hold from time 0, before any entry.
AXIOMS = (
    *(
        Fact(True, term(name), relation, term(each.parent), 0)
        for relation, terms in ((SUBCLASS, CLASSES), (SUBPROPERTY, PROPERTIES))
        for name, each in terms.items()
        if each.parent
    ),
    *(Fact(True, term(n), TYPE, FUNCTIONAL, 0) for n, p in PROPERTIES.items() if p.is_functional),
)
