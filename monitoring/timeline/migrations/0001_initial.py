import django.db.models.deletion
from django.db import migrations, models


class Migration(migrations.Migration):
    initial = True

    dependencies = [
        ("ledger", "0001_initial"),
    ]

    operations = [
        migrations.CreateModel(
            name="Progress",
            fields=[
                (
                    "id",
                    models.BigAutoField(
                        auto_created=True, primary_key=True, serialize=False, verbose_name="ID"
                    ),
                ),
                ("index", models.BigIntegerField(default=-1)),
                ("time", models.BigIntegerField(default=0)),
                ("generation", models.IntegerField(default=0)),
            ],
            options={
                "verbose_name_plural": "progress",
            },
        ),
        migrations.CreateModel(
            name="Span",
            fields=[
                (
                    "id",
                    models.BigAutoField(
                        auto_created=True, primary_key=True, serialize=False, verbose_name="ID"
                    ),
                ),
                ("subject", models.TextField()),
                ("predicate", models.TextField()),
                ("object", models.TextField()),
                ("start", models.BigIntegerField()),
                ("until", models.BigIntegerField()),
                ("scale", models.SmallIntegerField()),
                (
                    "closing",
                    models.ForeignKey(
                        db_constraint=False,
                        db_index=False,
                        null=True,
                        on_delete=django.db.models.deletion.DO_NOTHING,
                        related_name="+",
                        to="ledger.entry",
                    ),
                ),
                (
                    "opening",
                    models.ForeignKey(
                        db_constraint=False,
                        db_index=False,
                        on_delete=django.db.models.deletion.DO_NOTHING,
                        related_name="+",
                        to="ledger.entry",
                    ),
                ),
            ],
            options={
                "indexes": [
                    models.Index(
                        fields=["subject", "predicate", "scale", "start"], name="spans_by_scale"
                    ),
                    models.Index(
                        condition=models.Q(("predicate", "hasOpenBreach")),
                        fields=["start"],
                        name="breach_spans",
                    ),
                ],
            },
        ),
        migrations.CreateModel(
            name="StoredFact",
            fields=[
                (
                    "id",
                    models.BigAutoField(
                        auto_created=True, primary_key=True, serialize=False, verbose_name="ID"
                    ),
                ),
                ("polarity", models.BooleanField()),
                ("subject", models.TextField()),
                ("predicate", models.TextField()),
                ("object", models.TextField()),
                ("time", models.BigIntegerField()),
                ("valid_from", models.BigIntegerField(null=True)),
                ("valid_to", models.BigIntegerField(null=True)),
                ("confined_to", models.UUIDField(null=True)),
                (
                    "entry",
                    models.ForeignKey(
                        db_constraint=False,
                        db_index=False,
                        on_delete=django.db.models.deletion.DO_NOTHING,
                        related_name="+",
                        to="ledger.entry",
                    ),
                ),
            ],
            options={
                "db_table": "timeline_fact",
                "indexes": [
                    models.Index(
                        fields=["subject", "predicate", "time", "polarity"], name="facts_by_subject"
                    ),
                    models.Index(fields=["predicate", "object", "time"], name="facts_by_object"),
                    models.Index(fields=["time"], name="facts_by_time"),
                ],
            },
        ),
    ]
