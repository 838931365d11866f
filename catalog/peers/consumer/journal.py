"""Our own ledger's entries, and the notices, about dealings with a peer."""

import hashlib
import json
from typing import Any

from catalog.peers.dsp.messages import Json
from catalog.peers.models import RemoteAgreement, RemoteRequest
from core.accounts.models import Account
from core.notifications.services import notify
from ledger.models import Entry
from ledger.services import append


def digest_of(policy: Json) -> str:
    return hashlib.sha256(json.dumps(policy, sort_keys=True).encode()).hexdigest()


def log_step(kind: str, request: RemoteRequest, actor: Account | None, **sealed: Any) -> None:
    process = request.process
    data = {"peer": process.peer.iri, "remote_request": request.iri, "version": request.version}
    append(
        kind,
        actor=actor,
        parties=[process.party_id],
        dataset=request.dataset_id,
        data=data | {"terms": digest_of(request.offer)},
        sealed=sealed,
    )


def log_under(
    kind: str,
    agreement: RemoteAgreement,
    actor: Account | None = None,
    outcome: str = "",
    **data: Any,
) -> Entry:
    return append(
        kind,
        actor=actor,
        outcome=outcome,
        parties=[agreement.party_id],
        dataset=agreement.dataset_id,
        data={"peer": agreement.peer.iri, "remote_agreement": agreement.iri, **data},
    )


def tell(kind: str, about: RemoteRequest | RemoteAgreement, text: str, key: object = "") -> None:
    if isinstance(about, RemoteRequest):
        party, ids = about.process.party_id, {"remote_request": about.id}
    else:
        party, ids = about.party_id, {"remote_agreement": about.id}
    notify([party], kind, key=f"{about.id} {key}", text=text, link=about.get_absolute_url(), **ids)
