import django.db.models.deletion
import django.utils.timezone
from django.db import migrations, models


class Migration(migrations.Migration):
    initial = True

    dependencies = []

    operations = [
        migrations.CreateModel(
            name="Station",
            fields=[
                (
                    "id",
                    models.BigAutoField(
                        auto_created=True, primary_key=True, serialize=False, verbose_name="ID"
                    ),
                ),
                ("chain_id", models.BigIntegerField(null=True)),
                ("contract", models.CharField(blank=True, max_length=42)),
                ("sender", models.CharField(blank=True, max_length=42)),
                ("secret", models.TextField(blank=True)),
                ("holder", models.UUIDField(null=True)),
                ("held_until", models.DateTimeField(null=True)),
                ("ran_at", models.DateTimeField(null=True)),
                ("error", models.TextField(blank=True)),
            ],
        ),
        migrations.CreateModel(
            name="Anchor",
            fields=[
                (
                    "id",
                    models.BigAutoField(
                        auto_created=True, primary_key=True, serialize=False, verbose_name="ID"
                    ),
                ),
                ("chain_id", models.BigIntegerField()),
                ("contract", models.CharField(max_length=42)),
                ("sender", models.CharField(max_length=42)),
                ("size", models.BigIntegerField()),
                ("root", models.BinaryField()),
                (
                    "status",
                    models.CharField(
                        choices=[("pending", "Pending"), ("mined", "Mined"), ("final", "Final")],
                        default="pending",
                        max_length=7,
                    ),
                ),
                ("transaction", models.CharField(blank=True, max_length=66)),
                ("position", models.BigIntegerField(null=True)),
                ("block", models.BigIntegerField(null=True)),
                ("mined_at", models.DateTimeField(null=True)),
                ("created_at", models.DateTimeField(default=django.utils.timezone.now)),
            ],
            options={
                "ordering": ["-size", "-id"],
                "constraints": [
                    models.UniqueConstraint(
                        fields=("chain_id", "contract", "sender", "size"), name="anchored_once"
                    )
                ],
            },
        ),
        migrations.CreateModel(
            name="Payload",
            fields=[
                (
                    "id",
                    models.BigAutoField(
                        auto_created=True, primary_key=True, serialize=False, verbose_name="ID"
                    ),
                ),
                ("chain_id", models.BigIntegerField()),
                ("sender", models.CharField(max_length=42)),
                ("nonce", models.BigIntegerField()),
                ("to", models.CharField(blank=True, max_length=42)),
                ("data", models.BinaryField()),
                ("gas", models.BigIntegerField()),
                ("size", models.BigIntegerField(db_index=True, null=True)),
                ("root", models.BinaryField(null=True)),
                ("created_at", models.DateTimeField(default=django.utils.timezone.now)),
            ],
            options={
                "ordering": ["nonce"],
                "constraints": [
                    models.UniqueConstraint(
                        fields=("chain_id", "sender", "nonce"), name="nonce_used_once"
                    )
                ],
            },
        ),
        migrations.CreateModel(
            name="Attempt",
            fields=[
                (
                    "id",
                    models.BigAutoField(
                        auto_created=True, primary_key=True, serialize=False, verbose_name="ID"
                    ),
                ),
                ("hash", models.CharField(max_length=66, unique=True)),
                ("signed", models.BinaryField()),
                ("fee", models.BigIntegerField()),
                ("tip", models.BigIntegerField(null=True)),
                ("height", models.BigIntegerField()),
                ("created_at", models.DateTimeField(default=django.utils.timezone.now)),
                (
                    "payload",
                    models.ForeignKey(
                        on_delete=django.db.models.deletion.PROTECT,
                        related_name="attempts",
                        to="anchors.payload",
                    ),
                ),
            ],
            options={
                "ordering": ["-id"],
            },
        ),
    ]
