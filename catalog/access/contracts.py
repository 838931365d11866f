"""An agreement's two forms, ODRL and English, with what binds them to one hash in the ledger."""

from typing import Any

from catalog.access.models import Agreement
from ledger.models import Entry
from policies import odrl


def entry_of(agreement: Agreement) -> Entry:
    return Entry.objects.get(kind="agreement.made", mentions__subject=agreement.id)


def as_odrl(agreement: Agreement) -> str:
    return odrl.write_policy([term.policy for term in agreement.terms.terms])


def bundle(agreement: Agreement) -> dict[str, Any]:
    return {**contents(agreement), "entry": entry_of(agreement).index}


def contents(agreement: Agreement) -> dict[str, Any]:
    """A particular that was erased has lost its salt, and is None."""

    def sealed(value: Any, salt: Any) -> dict[str, Any] | None:
        return {"value": value, "salt": bytes(salt).hex()} if salt else None

    signatories, declarations = agreement.signatories.all(), agreement.declarations.all()
    return {
        "sha256": agreement.sha256,
        "manifest": agreement.manifest,
        "policies": [term.document for term in agreement.terms.terms],
        "text": agreement.text,
        "particulars": {
            "title": sealed(agreement.title, agreement.title_salt),
            "names": {s.organisation_id.urn: sealed(s.name, s.salt) for s in signatories},
            "declared": {d.operand: sealed(d.values, d.salt) for d in declarations},
        },
    }


def sections(agreement: Agreement) -> list[tuple[str, list[list[str]]]]:
    """Each heading of its text with its clauses, each as its number and its sentence."""
    blocks = (block.split("\n") for block in agreement.text.strip().split("\n\n"))
    return [(heading, [line.split(" ", 1) for line in lines]) for heading, *lines in blocks]
