from celery import shared_task

from catalog.peers.portals import schedule


@shared_task(name="portals.sweep")
def sweep() -> None:
    schedule.sweep()
