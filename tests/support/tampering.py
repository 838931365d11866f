"""What someone with the database's own password can do."""

from dataclasses import replace

from django.db import connection

from core.immutability import drop_triggers
from ledger import checkpoints, tlog
from ledger.models import Checkpoint, Entry, Mention, Node, SealedField


def tamper():
    connection.check_constraints()
    drop_triggers()


def delete(index):
    for model in (Mention, SealedField):
        model.objects.filter(entry=index).delete()
    for relation in Entry._meta.get_fields(include_hidden=True):
        if relation.one_to_many:
            name = relation.field.name
            relation.related_model.objects.filter(**{name: index}).update(**{name: 0})
    Entry.objects.filter(index=index).delete()


def sign_afresh():
    Node.objects.all().delete()
    Checkpoint.objects.all().delete()
    checkpoints.covering()


def rewrite(index, **changes):
    """And relink, rebuild and re-sign all that follows, so that the instance shows no trace."""
    tamper()
    for row in Entry.objects.filter(index__gte=index).order_by("index"):
        entry = replace(row.content, **changes)
        data = entry.to_bytes()
        changes = {"previous": tlog.leaf_hash(data).hex()}
        Entry.objects.filter(index=row.index).update(
            bytes=data, hash=changes["previous"], outcome=entry.outcome or ""
        )
    sign_afresh()
