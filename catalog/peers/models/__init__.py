from catalog.peers.models.peers import Chore, Errand, Guest, Peer, PeerKind, Place, SpentToken
from catalog.peers.models.processes import Outgoing, Process
from catalog.peers.models.remote import KeptReceipt, RemoteAgreement, RemoteRequest

__all__ = [
    "Chore",
    "Errand",
    "Guest",
    "KeptReceipt",
    "Outgoing",
    "Peer",
    "PeerKind",
    "Place",
    "Process",
    "RemoteAgreement",
    "RemoteRequest",
    "SpentToken",
]
