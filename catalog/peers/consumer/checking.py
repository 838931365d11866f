"""Whether an agreement that a provider sends is the one that we asked for or accepted."""

from dataclasses import dataclass
from datetime import datetime

from catalog.access.models.parties import OWNERS, PartyRole
from catalog.peers import guests, proofs
from catalog.peers.consumer import journal
from catalog.peers.dsp import terms
from catalog.peers.dsp.messages import Invalid, Json, Message, text
from catalog.peers.models import KeptReceipt, RemoteRequest
from ledger import keys, tlog
from ledger.tlog.evidence import check_contract
from policies import odrl

_MALFORMED = (ValueError, TypeError, LookupError, AttributeError, OverflowError)


@dataclass(frozen=True)
class Checked:
    """A connector gives no `contract` and no `receipt`, so the hash is that of its document."""

    document: Json
    sha256: str
    contract: Json | None = None
    receipt: KeptReceipt | None = None
    expires_at: datetime | None = None


def _differs(what: str) -> Invalid:
    return Invalid("other-terms", f"{what} not what was negotiated.")


def check(request: RemoteRequest, message: Message) -> Checked:
    process, document, offer = request.process, message.policy, request.offer
    if document["target"] != offer["target"]:
        raise _differs("Its dataset is")
    cast = terms.Cast(offer["target"], [document["assigner"]], [document["assignee"]])
    # Which obligations are promises depends on the assigner, whom an offer need not name.
    offered = terms.read({"assigner": document["assigner"]} | offer)
    if terms.meaning(terms.read(document), cast) != terms.meaning(offered, cast):
        raise _differs("Its terms are")
    if not process.peer.log:
        return Checked(document, journal.digest_of(document))
    if process.peer.is_flagged:
        raise Invalid("flagged", "Its ledger is flagged here, so its receipt is not believed.")
    if (document["assigner"], document["assignee"]) != (offer.get("assigner"), process.party.iri):
        raise _differs("Its parties are")
    receipt = proofs.opened(process.peer, message.details.get("receipt"))
    try:
        return _proven(request, document, message.details["contract"], receipt)
    except (tlog.Tampered, odrl.PolicyError) as error:
        raise Invalid("bad-contract", str(error)) from None
    except _MALFORMED:
        raise Invalid(
            "bad-contract", "What its hash was made of is missing or malformed."
        ) from None


def _proven(
    request: RemoteRequest, document: Json, contract: Json, receipt: KeptReceipt
) -> Checked:
    """The provider decides by what it hashed, so that is what must say the same."""
    check_contract(contract)
    manifest, entry = contract["manifest"], receipt.entry
    logged = (entry.kind, entry.agreements, entry.data["sha256"])
    if logged != ("agreement.made", (document["@id"],), contract["sha256"]):
        raise Invalid("bad-receipt", "Its receipt is not for this agreement's hash.")
    us = guests.guest_id(keys.current().verifier.name, request.process.party.iri).urn
    roles = {each["party"]: each["role"] for each in manifest["parties"]}
    named = (manifest["id"], manifest["dataset"], roles.get(us), roles.get(document["assigner"]))
    if named != (document["@id"], document["target"], PartyRole.CONSUMER, PartyRole.OWNER):
        raise _differs("The dataset and parties that were hashed are")
    owners = [document["assigner"], *(party for party, role in roles.items() if role in OWNERS)]
    cast = terms.Cast(document["target"], owners, [party for party in roles if party not in owners])
    parts = zip(manifest["policies"], contract["policies"], strict=True)
    hashed = [(each["kind"], odrl.read_policy(policy)) for each, policy in parts]
    rewritten = terms.read(terms.write(hashed, cast, "urn:accordata:policy"))
    if terms.meaning(rewritten, cast) != terms.meaning(terms.read(document), cast):
        raise _differs("The terms that were hashed are")
    declared = contract["particulars"]["declared"]
    if {name: each and each["value"] for name, each in declared.items()} != request.declared:
        raise _differs("The declarations that were hashed are")
    expires = text(entry.data.get("expires"))
    expires_at = datetime.fromisoformat(expires).astimezone() if expires else None
    return Checked(document, contract["sha256"], contract, receipt, expires_at)
