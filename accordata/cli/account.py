import re
import sys
from argparse import Namespace
from contextlib import suppress
from typing import TYPE_CHECKING
from uuid import UUID

from accordata.cli.support import (
    YES,
    Commands,
    UsageError,
    add_command,
    add_group,
    add_json_flag,
    instance,
    print_json,
)

if TYPE_CHECKING:
    from core.accounts.models import Account


def register(commands: Commands) -> None:
    group = add_group(commands, "account", "Manage accounts from the server.")
    create = add_command(group, "create", "Create an account, with a password and a token.")
    create.add_argument("name", metavar="NAME", help="a username, or a name to make one from")
    create.add_argument("--org", required=True, metavar="SLUG", help="created if it is new")
    create.add_argument(
        "--role", default="member", choices=["member", "admin", "auditor", "operator"]
    )
    create.add_argument("--email", default="", help="where a password reset is sent")
    add_json_flag(create)
    create.set_defaults(run=_create)

    reset = add_command(
        group, "reset", "Give an account a new password, and take away its second factor."
    )
    reset.add_argument("name", metavar="NAME")
    add_json_flag(reset)
    reset.set_defaults(run=_reset)

    erase = add_command(group, "erase", "Erase a person's name and free text, for good.")
    erase.add_argument("name", metavar="NAME", help="a username, or an account's id")
    erase.add_argument(
        "--organisation",
        action="store_true",
        help="a sole trader: erase the organisation's name too",
    )
    erase.add_argument("--successor", metavar="NAME", help="who follows a last admin")
    erase.add_argument("--dry-run", action="store_true", help="only count what would go")
    add_json_flag(erase)
    erase.set_defaults(run=_erase)


def _username(name: str) -> str:
    return re.sub(r"[^\w.@+-]+", ".", name.strip().lower())


def _create(options: Namespace) -> int:
    with instance():
        from core.accounts.models import Organisation
        from core.accounts.services import organisations, people, tokens
        from core.db import serialised

        if not re.fullmatch(r"[A-Za-z0-9_-]+", options.org):
            raise UsageError("--org takes a short name of letters, digits and hyphens: city-water.")
        password = people.generate_password()
        with serialised():
            organisation = Organisation.objects.filter(
                slug=options.org.lower()
            ).first() or organisations.create_organisation(
                actor=None, slug=options.org, name=options.org
            )
            account = people.create_account(
                organisation,
                username=_username(options.name),
                name=options.name,
                role=options.role,
                email=options.email,
                password=password,
            )
            _, token = tokens.create_token(actor=account, name="First token")
    facts = {"username": account.username, "password": password, "token": token}
    return _show(options, facts | {"party": organisation.iri})


def _reset(options: Namespace) -> int:
    with instance():
        from core.accounts.models import Account
        from core.accounts.services import people

        account = Account.objects.filter(username=_username(options.name), is_active=True).first()
        if account is None:
            raise UsageError(f"There is no account called {options.name}.")
        password = people.generate_password()
        for note in people.reset_sign_in(account, password):
            print(note, file=sys.stderr)
    return _show(options, {"username": account.username, "password": password})


def _erase(options: Namespace) -> int:
    with instance():
        from monitoring.erasure import services
        from monitoring.erasure.serializers import OutcomeSerializer

        outcome = (services.preview if options.dry_run else services.erase_person)(
            _find(options.name),
            actor=None,
            organisation=options.organisation,
            successor=_find(options.successor).id if options.successor else None,
        )
        if options.json:
            print_json(OutcomeSerializer(outcome).data)
            return YES
    for label, count in outcome.rows:
        print(f"{count:>7,}  {label}")
    if outcome.successor:
        print(f"{outcome.successor} {'would be' if options.dry_run else 'is now'} the admin.")
    if options.dry_run:
        print("Nothing was erased: this was a dry run.")
    elif outcome.entries:
        print(f"Account {outcome.account} is erased, as entry {outcome.entries[0]} records.")
    else:
        print("This person was erased already.")
    return YES


def _find(name: str) -> "Account":
    """Also someone who was removed. Someone who was erased has only an id."""
    from core.accounts.models import Account

    found = Account.objects.filter(username=_username(name))
    with suppress(ValueError):
        found = Account.objects.filter(id=UUID(name)) or found
    if not found:
        raise UsageError(f"There is no account called {name}.")
    return found[0]


def _show(options: Namespace, facts: dict[str, str]) -> int:
    if options.json:
        print_json(facts)
    else:
        for name, value in facts.items():
            print(f"{name.capitalize():<9} {value}")
        print("\nThe secrets are not shown again.")
    return YES
