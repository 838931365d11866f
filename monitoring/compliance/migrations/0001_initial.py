import uuid

import django.db.models.deletion
import django.utils.timezone
from django.db import migrations, models


class Migration(migrations.Migration):
    initial = True

    dependencies = [
        ("access", "0001_initial"),
        ("accounts", "0001_initial"),
        ("datasets", "0001_initial"),
        ("ledger", "0001_initial"),
        ("policies", "0001_initial"),
    ]

    operations = [
        migrations.CreateModel(
            name="Bookmark",
            fields=[
                (
                    "id",
                    models.BigAutoField(
                        auto_created=True, primary_key=True, serialize=False, verbose_name="ID"
                    ),
                ),
                ("index", models.BigIntegerField(default=-1)),
            ],
        ),
        migrations.CreateModel(
            name="RiskTable",
            fields=[
                (
                    "dataset",
                    models.OneToOneField(
                        on_delete=django.db.models.deletion.CASCADE,
                        primary_key=True,
                        related_name="+",
                        serialize=False,
                        to="datasets.dataset",
                    ),
                ),
                ("rows", models.JSONField()),
            ],
        ),
        migrations.CreateModel(
            name="Breach",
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
                ("deadline", models.DateTimeField()),
                ("evidence", models.TextField()),
                ("values", models.JSONField(default=dict)),
                ("consequences", models.JSONField(default=list)),
                ("suspends", models.BooleanField(default=False)),
                ("closed_at", models.DateTimeField(null=True)),
                ("told", models.JSONField(default=list)),
                (
                    "closing",
                    models.ForeignKey(
                        null=True,
                        on_delete=django.db.models.deletion.PROTECT,
                        related_name="+",
                        to="ledger.entry",
                    ),
                ),
                (
                    "opening",
                    models.ForeignKey(
                        on_delete=django.db.models.deletion.PROTECT,
                        related_name="+",
                        to="ledger.entry",
                    ),
                ),
            ],
            options={
                "verbose_name_plural": "breaches",
                "ordering": ["-created_at", "id"],
            },
        ),
        migrations.CreateModel(
            name="Compensation",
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
                ("text", models.TextField()),
                ("settled_at", models.DateTimeField(null=True)),
                (
                    "agreement",
                    models.ForeignKey(
                        on_delete=django.db.models.deletion.PROTECT,
                        related_name="+",
                        to="access.agreement",
                    ),
                ),
                (
                    "breach",
                    models.ForeignKey(
                        on_delete=django.db.models.deletion.PROTECT,
                        related_name="compensations",
                        to="compliance.breach",
                    ),
                ),
            ],
            options={
                "ordering": ["-created_at", "id"],
            },
        ),
        migrations.CreateModel(
            name="ObservationSource",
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
                ("name", models.SlugField(max_length=60)),
                ("mapping", models.JSONField()),
                (
                    "dataset",
                    models.ForeignKey(
                        on_delete=django.db.models.deletion.CASCADE,
                        related_name="observation_sources",
                        to="datasets.dataset",
                    ),
                ),
                (
                    "party",
                    models.ForeignKey(
                        on_delete=django.db.models.deletion.PROTECT,
                        related_name="+",
                        to="accounts.organisation",
                    ),
                ),
            ],
            options={
                "ordering": ["name", "id"],
            },
        ),
        migrations.CreateModel(
            name="Observation",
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
                ("term", models.CharField(max_length=60)),
                ("column", models.CharField(blank=True, max_length=300)),
                ("value", models.CharField(max_length=60)),
                ("time", models.DateTimeField()),
                (
                    "dataset",
                    models.ForeignKey(
                        db_index=False,
                        on_delete=django.db.models.deletion.CASCADE,
                        related_name="+",
                        to="datasets.dataset",
                    ),
                ),
                (
                    "source",
                    models.ForeignKey(
                        null=True,
                        on_delete=django.db.models.deletion.CASCADE,
                        related_name="observations",
                        to="compliance.observationsource",
                    ),
                ),
            ],
            options={
                "ordering": ["-time", "-created_at", "term", "column"],
            },
        ),
        migrations.CreateModel(
            name="Promise",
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
                ("rule", models.TextField()),
                ("text", models.TextField()),
                ("binding_since", models.DateTimeField()),
                ("ended_at", models.DateTimeField(null=True)),
                ("schema", models.JSONField(null=True)),
                (
                    "state",
                    models.CharField(
                        choices=[
                            ("met", "Met"),
                            ("unknown", "Unknown"),
                            ("at-risk", "At Risk"),
                            ("breached", "Breached"),
                        ],
                        default="unknown",
                        max_length=10,
                    ),
                ),
                ("explanation", models.TextField(blank=True)),
                ("deadline", models.DateTimeField(null=True)),
                ("failing_since", models.DateTimeField(null=True)),
                ("checked_at", models.DateTimeField(null=True)),
                ("known_until", models.DateTimeField(null=True)),
                (
                    "dataset",
                    models.ForeignKey(
                        on_delete=django.db.models.deletion.PROTECT,
                        related_name="promises",
                        to="datasets.dataset",
                    ),
                ),
                (
                    "policy_version",
                    models.ForeignKey(
                        on_delete=django.db.models.deletion.PROTECT,
                        related_name="+",
                        to="policies.policyversion",
                    ),
                ),
            ],
            options={
                "abstract": False,
            },
        ),
        migrations.AddField(
            model_name="breach",
            name="promise",
            field=models.ForeignKey(
                on_delete=django.db.models.deletion.PROTECT,
                related_name="breaches",
                to="compliance.promise",
            ),
        ),
        migrations.CreateModel(
            name="Spell",
            fields=[
                (
                    "id",
                    models.BigAutoField(
                        auto_created=True, primary_key=True, serialize=False, verbose_name="ID"
                    ),
                ),
                (
                    "state",
                    models.CharField(
                        choices=[
                            ("met", "Met"),
                            ("unknown", "Unknown"),
                            ("at-risk", "At Risk"),
                            ("breached", "Breached"),
                        ],
                        max_length=10,
                    ),
                ),
                ("start", models.DateTimeField()),
                ("end", models.DateTimeField()),
                (
                    "promise",
                    models.ForeignKey(
                        on_delete=django.db.models.deletion.CASCADE,
                        related_name="spells",
                        to="compliance.promise",
                    ),
                ),
            ],
        ),
        migrations.CreateModel(
            name="Watch",
            fields=[
                (
                    "dataset",
                    models.OneToOneField(
                        on_delete=django.db.models.deletion.CASCADE,
                        primary_key=True,
                        related_name="+",
                        serialize=False,
                        to="datasets.dataset",
                    ),
                ),
                ("due_at", models.DateTimeField(db_index=True, null=True)),
                ("ticket", models.UUIDField(null=True)),
                ("host", models.CharField(blank=True, max_length=300)),
                ("is_slow", models.BooleanField(default=False)),
                ("failures", models.PositiveIntegerField(default=0)),
                ("wakes", models.PositiveIntegerField(default=0)),
                ("owner_asked", models.BooleanField(default=False)),
            ],
            options={
                "indexes": [
                    models.Index(fields=["host", "due_at"], name="due_on_host"),
                    models.Index(
                        condition=models.Q(("ticket__isnull", False)),
                        fields=["ticket"],
                        name="held",
                    ),
                ],
            },
        ),
        migrations.CreateModel(
            name="Check",
            fields=[
                (
                    "id",
                    models.BigAutoField(
                        auto_created=True, primary_key=True, serialize=False, verbose_name="ID"
                    ),
                ),
                ("time", models.DateTimeField()),
                ("reached", models.BooleanField(null=True)),
                ("is_extra", models.BooleanField()),
                ("values", models.JSONField()),
                (
                    "dataset",
                    models.ForeignKey(
                        db_index=False,
                        on_delete=django.db.models.deletion.CASCADE,
                        related_name="+",
                        to="datasets.dataset",
                    ),
                ),
            ],
            options={
                "indexes": [models.Index(fields=["dataset", "time"], name="checks_by_time")],
            },
        ),
        migrations.CreateModel(
            name="Measurement",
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
                ("schema_sha256", models.CharField(max_length=64)),
                ("counts", models.JSONField(null=True)),
                ("inferred", models.JSONField(null=True)),
                ("error", models.TextField(blank=True)),
                ("faults", models.JSONField(default=list)),
                (
                    "version",
                    models.ForeignKey(
                        on_delete=django.db.models.deletion.PROTECT,
                        related_name="+",
                        to="datasets.version",
                    ),
                ),
            ],
            options={
                "constraints": [
                    models.UniqueConstraint(
                        fields=("version", "schema_sha256"), name="measured_once"
                    )
                ],
            },
        ),
        migrations.AddConstraint(
            model_name="observationsource",
            constraint=models.UniqueConstraint(
                fields=("dataset", "name"), name="observer_named_once"
            ),
        ),
        migrations.AddIndex(
            model_name="observation",
            index=models.Index(fields=["dataset", "term", "time"], name="observations_by_time"),
        ),
        migrations.AddConstraint(
            model_name="observation",
            constraint=models.UniqueConstraint(
                fields=("source", "time", "term", "column"), name="observed_once"
            ),
        ),
        migrations.AddConstraint(
            model_name="breach",
            constraint=models.UniqueConstraint(
                condition=models.Q(("closed_at", None)), fields=("promise",), name="one_open_breach"
            ),
        ),
        migrations.AddIndex(
            model_name="spell",
            index=models.Index(fields=["promise", "end"], name="spells_by_end"),
        ),
        migrations.AddIndex(
            model_name="promise",
            index=models.Index(
                condition=models.Q(("ended_at", None)), fields=["deadline"], name="next_due"
            ),
        ),
    ]
