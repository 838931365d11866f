import uuid

import django.db.models.deletion
import django.utils.timezone
from django.db import migrations, models


class Migration(migrations.Migration):
    initial = True

    dependencies = [
        ("accounts", "0001_initial"),
    ]

    operations = [
        migrations.CreateModel(
            name="Extent",
            fields=[
                (
                    "id",
                    models.UUIDField(
                        default=uuid.uuid4, editable=False, primary_key=True, serialize=False
                    ),
                ),
                (
                    "created_at",
                    models.DateTimeField(default=django.utils.timezone.now, editable=False),
                ),
                (
                    "kind",
                    models.CharField(
                        choices=[("period", "Period"), ("region", "Region")], max_length=6
                    ),
                ),
                ("name", models.CharField(max_length=100)),
                ("start", models.CharField(blank=True, max_length=40)),
                ("end", models.CharField(blank=True, max_length=40)),
                ("box", models.JSONField(blank=True, null=True)),
                ("members", models.JSONField(blank=True, default=list)),
                ("relations", models.JSONField(blank=True, default=list)),
                ("saved_at", models.DateTimeField(auto_now=True)),
                (
                    "owner",
                    models.ForeignKey(
                        db_index=False,
                        on_delete=django.db.models.deletion.PROTECT,
                        related_name="+",
                        to="accounts.organisation",
                    ),
                ),
            ],
            options={
                "ordering": ["created_at", "id"],
                "constraints": [
                    models.UniqueConstraint(
                        fields=("owner", "kind", "name"), name="extent_named_once"
                    )
                ],
            },
        ),
    ]
