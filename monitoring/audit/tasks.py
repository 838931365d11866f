from uuid import UUID

from celery import shared_task

from monitoring.audit import inspections


@shared_task(name="audit.sweep")
def sweep() -> None:
    for id, attempt in inspections.due():
        inspect.delay(str(id), attempt)


@shared_task(name="audit.inspect")
def inspect(id: str, attempt: int) -> None:
    inspections.run(UUID(id), attempt)
