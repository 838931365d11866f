from uuid import UUID

from celery import shared_task

from catalog.peers import errands, tokens
from catalog.peers.provider import following


@shared_task(name="peers.sweep")
def sweep() -> None:
    following.follow_ledger()
    for id, ticket in errands.issue_tickets():
        run.delay(id, str(ticket))


@shared_task(name="peers.run")
def run(id: int, ticket: str) -> None:
    errands.run(id, UUID(ticket))


@shared_task(name="peers.forget_tokens")
def forget_tokens() -> None:
    tokens.forget_spent()
