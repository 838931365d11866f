import pycountry
from django.contrib.auth.base_user import AbstractBaseUser, BaseUserManager
from django.core.validators import RegexValidator, URLValidator
from django.db import models
from django.utils import timezone

from core.models import Resource

GROUP_PREFIX = "urn:accordata:group:"
web_address = URLValidator(schemes=["http", "https"])


def countries() -> list[tuple[str, str]]:
    names = ((c.alpha_2, getattr(c, "common_name", c.name)) for c in pycountry.countries)
    return sorted(names, key=lambda pair: pair[1])


class Role(models.TextChoices):
    MEMBER = "member"
    ADMIN = "admin"
    AUDITOR = "auditor"
    OPERATOR = "operator"


# Those who oversee the instance hold no data, and those who hold data do not oversee.
TRADING_ROLES = (Role.MEMBER, Role.ADMIN)
OVERSEEING_ROLES = (Role.AUDITOR, Role.OPERATOR)


class Organisation(Resource):
    slug = models.SlugField(unique=True, max_length=60)
    name = models.CharField(max_length=200)
    description = models.TextField(blank=True, max_length=2000)
    homepage = models.URLField(blank=True, max_length=500, validators=[web_address])
    # Only an operator sets these three, so policies can rely on them.
    country = models.CharField(blank=True, max_length=2, choices=countries)
    industry = models.CharField(blank=True, max_length=100)
    groups = models.JSONField(blank=True, default=list)
    # It stands for a peer, or for one of a peer's parties. Nobody signs in to it.
    is_remote = models.BooleanField(default=False)
    erased_at = models.DateTimeField(null=True, blank=True)

    class Meta:
        ordering = ["name", "id"]

    def __str__(self) -> str:
        return self.name

    @property
    def group_iris(self) -> list[str]:
        return [GROUP_PREFIX + group for group in self.groups]


class Account(Resource, AbstractBaseUser):
    username = models.CharField(
        unique=True,
        max_length=60,
        validators=[RegexValidator(r"^[\w.@+-]+\Z", "Use letters, digits and . @ + - _ only.")],
        error_messages={"unique": "That username is taken."},
    )
    name = models.CharField(max_length=200)
    email = models.EmailField(blank=True)
    organisation = models.ForeignKey(Organisation, models.PROTECT, related_name="accounts")
    role = models.CharField(max_length=10, choices=Role)
    is_active = models.BooleanField(default=True)
    erased_at = models.DateTimeField(null=True, blank=True)

    USERNAME_FIELD = "username"
    EMAIL_FIELD = "email"
    objects = BaseUserManager["Account"]()

    class Meta:
        ordering = ["name", "id"]
        constraints = [
            models.UniqueConstraint(
                fields=["email"],
                condition=~models.Q(email=""),
                name="one_account_an_email",
                violation_error_message="Another account has that e-mail address.",
            )
        ]

    def __str__(self) -> str:
        return self.name

    @property
    def trades(self) -> bool:
        return self.role in TRADING_ROLES

    @property
    def oversees(self) -> bool:
        return self.role in OVERSEEING_ROLES

    @property
    def is_admin(self) -> bool:
        return self.role == Role.ADMIN

    @property
    def is_operator(self) -> bool:
        return self.role == Role.OPERATOR


class Secret(Resource):
    """A secret that is shown once and stored as its hash."""

    digest = models.CharField(unique=True, max_length=64)
    expires_at = models.DateTimeField(null=True, blank=True)
    revoked_at = models.DateTimeField(null=True, blank=True)

    class Meta:
        abstract = True
        ordering = ["-created_at"]

    @property
    def status(self) -> str:
        if self.revoked_at:
            return "revoked"
        return "expired" if self.expires_at and self.expires_at <= timezone.now() else "live"


class Token(Secret):
    account = models.ForeignKey(Account, models.CASCADE, related_name="tokens")
    name = models.CharField(max_length=100)
    last_used_at = models.DateTimeField(null=True, blank=True)

    def __str__(self) -> str:
        return self.name


class Invitation(Secret):
    organisation = models.ForeignKey(Organisation, models.CASCADE, related_name="invitations")
    email = models.EmailField()
    role = models.CharField(max_length=10, choices=Role)
    invited_by = models.ForeignKey(Account, models.CASCADE, related_name="+")
    accepted_at = models.DateTimeField(null=True, blank=True)

    def __str__(self) -> str:
        return self.email

    @property
    def status(self) -> str:
        return "accepted" if self.accepted_at else super().status
