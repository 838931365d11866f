import django.db.models.deletion
import django.utils.timezone
from django.db import migrations, models

import ledger.models


class Migration(migrations.Migration):
    initial = True

    dependencies = []

    operations = [
        migrations.CreateModel(
            name="Checkpoint",
            fields=[
                ("size", models.BigIntegerField(primary_key=True, serialize=False)),
                ("root", ledger.models.Blob()),
                ("note", models.TextField()),
                ("signed_at", models.DateTimeField(default=django.utils.timezone.now)),
            ],
            options={
                "abstract": False,
            },
        ),
        migrations.CreateModel(
            name="Node",
            fields=[
                ("position", ledger.models.RowNumber(primary_key=True, serialize=False)),
                ("hash", ledger.models.Blob()),
            ],
            options={
                "abstract": False,
            },
        ),
        migrations.CreateModel(
            name="SigningKey",
            fields=[
                (
                    "id",
                    models.BigAutoField(
                        auto_created=True, primary_key=True, serialize=False, verbose_name="ID"
                    ),
                ),
                ("public", models.TextField()),
                ("secret", models.TextField()),
                ("succession", models.TextField(blank=True)),
                ("created_at", models.DateTimeField(default=django.utils.timezone.now)),
            ],
            options={
                "ordering": ["id"],
            },
        ),
        migrations.CreateModel(
            name="Entry",
            fields=[
                ("index", ledger.models.RowNumber(primary_key=True, serialize=False)),
                ("bytes", ledger.models.Blob()),
                ("hash", models.CharField(max_length=64)),
                ("time", models.DateTimeField(db_index=True)),
                ("kind", models.CharField(max_length=40)),
                ("outcome", models.CharField(blank=True, max_length=20)),
                ("dataset", models.UUIDField(null=True)),
            ],
            options={
                "verbose_name_plural": "entries",
                "ordering": ["-index"],
                "indexes": [
                    models.Index(fields=["kind", "index"], name="ledger_entr_kind_c1d7a8_idx"),
                    models.Index(
                        fields=["outcome", "index"], name="ledger_entr_outcome_721467_idx"
                    ),
                    models.Index(
                        fields=["dataset", "index"], name="ledger_entr_dataset_3d3744_idx"
                    ),
                ],
            },
        ),
        migrations.CreateModel(
            name="Erasure",
            fields=[
                ("commitment", models.CharField(max_length=64, primary_key=True, serialize=False)),
                (
                    "entry",
                    models.ForeignKey(
                        on_delete=django.db.models.deletion.PROTECT,
                        related_name="+",
                        to="ledger.entry",
                    ),
                ),
            ],
            options={
                "abstract": False,
            },
        ),
        migrations.CreateModel(
            name="Mention",
            fields=[
                (
                    "pk",
                    models.CompositePrimaryKey(
                        "subject",
                        "entry_id",
                        blank=True,
                        editable=False,
                        primary_key=True,
                        serialize=False,
                    ),
                ),
                ("subject", models.UUIDField()),
                (
                    "entry",
                    models.ForeignKey(
                        db_constraint=False,
                        on_delete=django.db.models.deletion.PROTECT,
                        related_name="mentions",
                        to="ledger.entry",
                    ),
                ),
            ],
            options={
                "abstract": False,
            },
        ),
        migrations.CreateModel(
            name="SealedField",
            fields=[
                (
                    "pk",
                    models.CompositePrimaryKey(
                        "entry_id",
                        "name",
                        blank=True,
                        editable=False,
                        primary_key=True,
                        serialize=False,
                    ),
                ),
                ("name", models.CharField(max_length=200)),
                ("salt", ledger.models.Blob()),
                ("value", models.JSONField()),
                (
                    "entry",
                    models.ForeignKey(
                        db_constraint=False,
                        db_index=False,
                        on_delete=django.db.models.deletion.PROTECT,
                        related_name="sealed_fields",
                        to="ledger.entry",
                    ),
                ),
            ],
        ),
    ]
