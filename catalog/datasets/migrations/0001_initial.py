import uuid

import django.core.validators
import django.db.models.deletion
import django.utils.timezone
from django.conf import settings
from django.db import migrations, models


class Migration(migrations.Migration):
    initial = True

    dependencies = [
        ("accounts", "0001_initial"),
        migrations.swappable_dependency(settings.AUTH_USER_MODEL),
    ]

    operations = [
        migrations.CreateModel(
            name="SearchRevision",
            fields=[
                (
                    "id",
                    models.BigAutoField(
                        auto_created=True, primary_key=True, serialize=False, verbose_name="ID"
                    ),
                ),
                ("stamp", models.UUIDField(default=uuid.uuid4)),
            ],
        ),
        migrations.CreateModel(
            name="Dataset",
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
                    "status",
                    models.CharField(
                        choices=[
                            ("draft", "Draft"),
                            ("published", "Published"),
                            ("withdrawn", "Withdrawn"),
                        ],
                        default="draft",
                        max_length=10,
                    ),
                ),
                (
                    "visibility",
                    models.CharField(
                        choices=[("public", "Public"), ("private", "Private")],
                        default="public",
                        max_length=10,
                    ),
                ),
                ("title", models.CharField(max_length=500)),
                (
                    "description",
                    models.TextField(
                        blank=True, validators=[django.core.validators.MaxLengthValidator(20000)]
                    ),
                ),
                ("keywords", models.JSONField(blank=True, default=list)),
                ("language", models.CharField(blank=True, max_length=35)),
                ("translations", models.JSONField(blank=True, default=dict)),
                ("identifier", models.CharField(blank=True, max_length=2000)),
                ("publisher", models.CharField(blank=True, max_length=500)),
                ("themes", models.JSONField(blank=True, default=list)),
                ("frequency", models.CharField(blank=True, max_length=500)),
                ("licence", models.CharField(blank=True, max_length=500)),
                (
                    "landing_page",
                    models.URLField(
                        blank=True,
                        max_length=2000,
                        validators=[django.core.validators.URLValidator(schemes=["http", "https"])],
                    ),
                ),
                ("contact_name", models.CharField(blank=True, max_length=200)),
                ("contact_email", models.EmailField(blank=True, max_length=320)),
                ("spatial", models.CharField(blank=True, max_length=500)),
                ("bbox", models.JSONField(blank=True, null=True)),
                ("temporal_start", models.DateField(blank=True, null=True)),
                ("temporal_end", models.DateField(blank=True, null=True)),
                ("version", models.CharField(blank=True, max_length=100)),
                (
                    "access_rights",
                    models.CharField(
                        blank=True,
                        choices=[
                            ("public", "public"),
                            ("restricted", "restricted"),
                            ("non-public", "non-public"),
                        ],
                        max_length=10,
                    ),
                ),
                ("statements", models.JSONField(blank=True, default=dict)),
                ("issued_at", models.DateTimeField(blank=True, null=True)),
                (
                    "modified_at",
                    models.DateTimeField(db_index=True, default=django.utils.timezone.now),
                ),
                ("content_changed_at", models.DateTimeField(blank=True, null=True)),
                ("source_iri", models.TextField(blank=True)),
                ("source_key", models.CharField(blank=True, max_length=64)),
                ("source_digest", models.CharField(blank=True, max_length=64)),
                ("vanished", models.BooleanField(default=False)),
                (
                    "access",
                    models.CharField(
                        blank=True,
                        choices=[("open", "Open"), ("restricted", "Restricted")],
                        max_length=10,
                    ),
                ),
                ("terms", models.JSONField(blank=True, default=list)),
                ("policies", models.JSONField(blank=True, default=list)),
                ("remote", models.JSONField(blank=True, default=dict)),
                ("compliance", models.CharField(blank=True, max_length=10)),
                ("measurements", models.JSONField(blank=True, default=dict)),
                ("suspended", models.JSONField(blank=True, default=list)),
                (
                    "agreed_with",
                    models.ManyToManyField(
                        blank=True, related_name="+", to="accounts.organisation"
                    ),
                ),
                (
                    "owner",
                    models.ForeignKey(
                        db_index=False,
                        on_delete=django.db.models.deletion.PROTECT,
                        related_name="datasets",
                        to="accounts.organisation",
                    ),
                ),
                (
                    "shared_with",
                    models.ManyToManyField(
                        blank=True, related_name="+", to="accounts.organisation"
                    ),
                ),
            ],
            options={
                "ordering": ["-modified_at", "id"],
            },
        ),
        migrations.CreateModel(
            name="Derivation",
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
                ("title", models.CharField(blank=True, max_length=500)),
                ("creator", models.CharField(blank=True, max_length=500)),
                (
                    "url",
                    models.CharField(
                        blank=True,
                        max_length=2000,
                        validators=[django.core.validators.URLValidator(schemes=["http", "https"])],
                    ),
                ),
                ("licence", models.CharField(blank=True, max_length=500)),
                (
                    "dataset",
                    models.ForeignKey(
                        on_delete=django.db.models.deletion.CASCADE,
                        related_name="derivations",
                        to="datasets.dataset",
                    ),
                ),
                (
                    "origin",
                    models.ForeignKey(
                        blank=True,
                        null=True,
                        on_delete=django.db.models.deletion.CASCADE,
                        related_name="derivatives",
                        to="datasets.dataset",
                    ),
                ),
            ],
            options={
                "ordering": ["created_at", "id"],
            },
        ),
        migrations.CreateModel(
            name="Distribution",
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
                ("title", models.CharField(blank=True, max_length=500)),
                (
                    "description",
                    models.TextField(
                        blank=True, validators=[django.core.validators.MaxLengthValidator(20000)]
                    ),
                ),
                ("format", models.CharField(blank=True, max_length=100)),
                ("media_type", models.CharField(blank=True, max_length=200)),
                ("byte_size", models.PositiveBigIntegerField(blank=True, null=True)),
                ("licence", models.CharField(blank=True, max_length=500)),
                ("schema", models.JSONField(blank=True, null=True)),
                ("statements", models.JSONField(blank=True, default=dict)),
                ("access_url", models.CharField(blank=True, max_length=2000)),
                ("download_url", models.CharField(blank=True, max_length=2000)),
                ("own_address", models.BooleanField(default=False)),
                ("credentials", models.TextField(blank=True)),
                ("fetched_at", models.DateTimeField(blank=True, null=True)),
                ("fetch_error", models.CharField(blank=True, max_length=300)),
                ("conditions", models.JSONField(blank=True, default=dict)),
                ("retry_at", models.DateTimeField(blank=True, null=True)),
                ("imported", models.BooleanField(default=False)),
                ("source_iri", models.TextField(blank=True)),
                ("position", models.PositiveIntegerField(default=0)),
                ("withdrawn_at", models.DateTimeField(blank=True, null=True)),
                (
                    "dataset",
                    models.ForeignKey(
                        on_delete=django.db.models.deletion.CASCADE,
                        related_name="distributions",
                        to="datasets.dataset",
                    ),
                ),
            ],
            options={
                "ordering": ["created_at", "position", "id"],
            },
        ),
        migrations.CreateModel(
            name="SearchDocument",
            fields=[
                ("number", models.IntegerField(primary_key=True, serialize=False)),
                ("revision", models.BigIntegerField(db_index=True)),
                ("facets", models.TextField()),
                ("title_words", models.PositiveSmallIntegerField()),
                ("modified", models.BigIntegerField()),
                (
                    "dataset",
                    models.OneToOneField(
                        null=True,
                        on_delete=django.db.models.deletion.SET_NULL,
                        related_name="search_document",
                        to="datasets.dataset",
                    ),
                ),
            ],
        ),
        migrations.CreateModel(
            name="Source",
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
                ("name", models.CharField(max_length=500)),
                ("origin", models.CharField(blank=True, max_length=300)),
                (
                    "owner",
                    models.ForeignKey(
                        on_delete=django.db.models.deletion.PROTECT,
                        related_name="sources",
                        to="accounts.organisation",
                    ),
                ),
            ],
            options={
                "ordering": ["name"],
            },
        ),
        migrations.CreateModel(
            name="Import",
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
                ("url", models.CharField(blank=True, max_length=2000)),
                ("filename", models.CharField(blank=True, max_length=255)),
                ("stored_as", models.CharField(blank=True, max_length=200)),
                ("dry_run", models.BooleanField(default=False)),
                ("drafts", models.BooleanField(default=False)),
                ("may_withdraw", models.BooleanField(default=True)),
                ("discovers", models.BooleanField(default=False)),
                ("clears", models.BooleanField(default=False)),
                (
                    "status",
                    models.CharField(
                        choices=[
                            ("queued", "Queued"),
                            ("running", "Running"),
                            ("done", "Done"),
                            ("failed", "Failed"),
                        ],
                        default="queued",
                        max_length=10,
                    ),
                ),
                (
                    "due_at",
                    models.DateTimeField(
                        db_index=True, default=django.utils.timezone.now, null=True
                    ),
                ),
                ("ticket", models.UUIDField(null=True)),
                ("attempts", models.PositiveSmallIntegerField(default=0)),
                ("finished_at", models.DateTimeField(null=True)),
                ("format", models.CharField(blank=True, max_length=20)),
                ("total", models.PositiveIntegerField(default=0)),
                ("processed", models.PositiveIntegerField(default=0)),
                ("created", models.PositiveIntegerField(default=0)),
                ("updated", models.PositiveIntegerField(default=0)),
                ("unchanged", models.PositiveIntegerField(default=0)),
                ("withdrawn", models.PositiveIntegerField(default=0)),
                ("skipped", models.PositiveIntegerField(default=0)),
                ("distributions", models.PositiveIntegerField(default=0)),
                ("problems", models.JSONField(default=list)),
                ("changes", models.JSONField(default=list)),
                (
                    "actor",
                    models.ForeignKey(
                        null=True,
                        on_delete=django.db.models.deletion.PROTECT,
                        related_name="+",
                        to=settings.AUTH_USER_MODEL,
                    ),
                ),
                (
                    "source",
                    models.ForeignKey(
                        on_delete=django.db.models.deletion.PROTECT,
                        related_name="imports",
                        to="datasets.source",
                    ),
                ),
            ],
            options={
                "ordering": ["-created_at", "id"],
            },
        ),
        migrations.AddField(
            model_name="dataset",
            name="source",
            field=models.ForeignKey(
                blank=True,
                null=True,
                on_delete=django.db.models.deletion.PROTECT,
                related_name="datasets",
                to="datasets.source",
            ),
        ),
        migrations.CreateModel(
            name="Version",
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
                ("number", models.PositiveIntegerField()),
                (
                    "origin",
                    models.CharField(
                        choices=[
                            ("upload", "Upload"),
                            ("check", "Check"),
                            ("delivery", "Delivery"),
                        ],
                        max_length=10,
                    ),
                ),
                ("filename", models.CharField(max_length=255)),
                ("media_type", models.CharField(max_length=200)),
                ("size", models.PositiveBigIntegerField()),
                ("sha256", models.CharField(db_index=True, max_length=64)),
                ("stored_as", models.CharField(max_length=200)),
                ("purged_at", models.DateTimeField(null=True)),
                (
                    "distribution",
                    models.ForeignKey(
                        on_delete=django.db.models.deletion.PROTECT,
                        related_name="versions",
                        to="datasets.distribution",
                    ),
                ),
            ],
            options={
                "ordering": ["-number"],
            },
        ),
        migrations.AddIndex(
            model_name="distribution",
            index=models.Index(
                condition=models.Q(("fetch_error__gt", "")), fields=["dataset"], name="unreachable"
            ),
        ),
        migrations.AddConstraint(
            model_name="source",
            constraint=models.UniqueConstraint(fields=("owner", "name"), name="source_named_once"),
        ),
        migrations.AddIndex(
            model_name="dataset",
            index=models.Index(fields=["created_at", "id"], name="datasets_da_created_1e5d2f_idx"),
        ),
        migrations.AddIndex(
            model_name="dataset",
            index=models.Index(fields=["owner", "status"], name="datasets_da_owner_i_4ddb22_idx"),
        ),
        migrations.AddIndex(
            model_name="dataset",
            index=models.Index(fields=["id", "status", "visibility"], name="datasets_audience"),
        ),
        migrations.AddConstraint(
            model_name="version",
            constraint=models.UniqueConstraint(
                fields=("distribution", "number"), name="version_numbered_once"
            ),
        ),
    ]
