from django.db import models


class Heartbeat(models.Model):
    """One row: when a worker last ran the task that the scheduler queues to show that both work."""

    time = models.DateTimeField()

    def __str__(self) -> str:
        return f"Heartbeat at {self.time}"
