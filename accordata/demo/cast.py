"""The demo's invented organisations, and an account in each."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

from core.accounts.models import Account, Organisation, Role
from core.accounts.services import organisations, people

_OFFICE = "demo-exchange-office"
# slug: name, country, industry, description
_ORGANISATIONS = {
    _OFFICE: (
        "Data Exchange Office",
        "NL",
        "government",
        "Runs this instance, verifies its members and audits its ledger.",
    ),
    "demo-estuary-observatory": (
        "Estuary Observatory",
        "NL",
        "environment",
        "Measures weather, water and air along the lower river and its harbour.",
    ),
    "demo-harbour-transit": (
        "Harbour Transit",
        "NL",
        "transport",
        "Operates the city's trams and ferries.",
    ),
    "demo-northbank-university": (
        "Northbank University",
        "DE",
        "education",
        "Its Urban Climate Lab studies heat, flooding and how people move in cities.",
    ),
    "demo-quayside-insurance": (
        "Quayside Insurance",
        "GB",
        "insurance",
        "Insures homes and small businesses in coastal towns.",
    ),
}


@dataclass(frozen=True)
class Part:
    username: str
    name: str
    organisation: str
    role: Role
    try_this: str


_PARTS = (
    Part(
        "owner", "Data steward", "demo-estuary-observatory", Role.ADMIN, "has a request to answer"
    ),
    Part("consumer", "Researcher", "demo-northbank-university", Role.MEMBER, "holds agreements"),
    Part("transit", "Data engineer", "demo-harbour-transit", Role.ADMIN, "is breaching a promise"),
    Part("insurer", "Risk analyst", "demo-quayside-insurance", Role.MEMBER, "has been denied"),
    Part("auditor", "Auditor", _OFFICE, Role.AUDITOR, "verifies and replays the whole ledger"),
    Part("operator", "Operator", _OFFICE, Role.OPERATOR, "verifies organisations"),
)


@dataclass(frozen=True)
class Cast:
    organisations: Mapping[str, tuple[str, str, str, str]]
    parts: Sequence[Part]

    def is_present(self) -> bool:
        return Organisation.objects.filter(slug__in=self.organisations).exists()

    def create(self) -> tuple[dict[str, Account], dict[str, str]]:
        """The accounts and their passwords, by username."""
        made = {
            slug: organisations.create_organisation(
                actor=None, slug=slug, name=name, description=text
            )
            for slug, (name, _, _, text) in self.organisations.items()
        }
        passwords = {part.username: people.generate_password() for part in self.parts}
        accounts = {
            part.username: people.create_account(
                made[part.organisation],
                username=part.username,
                name=part.name,
                role=part.role,
                password=passwords[part.username],
            )
            for part in self.parts
        }
        for slug, (_, country, industry, _) in self.organisations.items():
            organisations.verify_attributes(
                made[slug], actor=accounts["operator"], country=country, industry=industry
            )
        return accounts, passwords


CAST = Cast(_ORGANISATIONS, _PARTS)
