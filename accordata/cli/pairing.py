"""Sets up one of the two instances of `accordata peer demo`: NAME, or NAME PEER_URL PEER_KEY."""

import sys

from accordata.cli.support import UNUSABLE, UsageError, instance, print_json

NAMES = {"coast": "Coast", "inland": "Inland"}


def _set_up(name: str, url: str = "", key: str = "") -> None:
    from accordata import demo
    from accordata.demo import inland
    from catalog.peers import services
    from catalog.peers.models import Peer
    from core.accounts.models import Account
    from ledger import keys

    notes = demo.install() if name == "coast" else demo.install(inland.CAST, inland.tell)
    if url:
        operator, peer = Account.objects.get(username="operator"), Peer.objects.first()
        [other] = (title for each, title in NAMES.items() if each != name)
        if not peer:
            services.add_peer(
                actor=operator, url=url, key=key, name=other, verifies_attributes=True
            )
        elif peer.url != url and not peer.removed_at:
            services.update_peer(peer, actor=operator, url=url)
    print_json({"key": str(keys.current()), "notes": notes})


if __name__ == "__main__":
    try:
        with instance():
            _set_up(*sys.argv[1:])
    except UsageError as error:
        print(f"accordata: {error}", file=sys.stderr)
        sys.exit(UNUSABLE)
