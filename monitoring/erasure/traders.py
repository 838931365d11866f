"""A sole trader's organisation, whose name is the person's."""

import re
import secrets
from collections.abc import Iterator
from functools import cache
from uuid import UUID

from django.db.models import Q
from django.utils import timezone

from catalog.access import wording
from catalog.access.models import AccessRequest, Agreement, Offer, Signatory
from catalog.datasets.models import Dataset
from core.accounts.models import Account, Organisation
from core.accounts.services.organisations import PROFILE
from core.notifications.models import Notification
from monitoring.compliance.models import Breach, Compensation, Promise
from monitoring.erasure import entries, identity
from monitoring.erasure.plan import Edit, Plan, everywhere

# Where the server's own sentences name a party: what comes before the name, and after it.
_BEFORE = r"(^|^A duty of |^The terms do not let |” has ended\. |” with the fingerprint of )"
_AFTER = (
    r"(?= (?:asks|proposes|accepted|revoked|reports|confirmed|disputed|found|is in breach"
    r"|refused:|withdrew|took back|on “|read the)|, and recorded)"
)
_DESCRIPTION = ("title", "description", "publisher", "contact_name", "translations")


def is_sole(person: Account) -> bool:
    """Those who were only removed count, or a company could shed its name by emptying itself."""
    return not person.organisation.accounts.filter(erased_at=None).exclude(pk=person.pk).exists()


class Trader:
    def __init__(self, plan: Plan) -> None:
        self.plan, self.organisation = plan, plan.person.organisation
        self.id, self.name = (
            self.organisation.id,
            f"Erased organisation {self.organisation.id.hex[:8]}",
        )
        logged = entries.sealed_in(self.id).filter(
            entry__kind__in=["organisation.created", "organisation.updated"], name__in=PROFILE
        )
        self._profile = list(logged)
        names = {self.organisation.name, *(f.value for f in self._profile if f.name == "name")}
        # The longest first, since a later name often extends an earlier one.
        any_name = "|".join(map(re.escape, sorted(names, key=len, reverse=True)))
        self.in_prose = self._renamer(rf"(?<!\w)()(?:{any_name})(?!\w)")
        self._as_party = self._renamer(f"{_BEFORE}(?:{any_name}){_AFTER}")
        self.profile = {"name": self.name, "description": "", "homepage": ""}
        self.profile["slug"] = f"erased-{secrets.token_hex(8)}"

    def _renamer(self, pattern: str) -> Edit:
        compiled = re.compile(pattern)
        return everywhere(lambda text: compiled.sub(lambda found: found[1] + self.name, text))

    def find(self) -> None:
        plan, organisation = self.plan, self.organisation
        for field in self._profile:
            plan.drop(field)
        plan.set(Organisation.objects.get(id=self.id), erased_at=timezone.now(), **self.profile)
        plan.delete(organisation.webhooks.all())
        plan.delete(Notification.objects.filter(organisation=self.id))
        identity.delete_invitations(plan, organisation.invitations.all())
        self._signatures()
        self._requests()
        self._datasets()
        for contract in self._contracts_naming():
            self._reasons(contract)
        self._promises()

    def _notices(self, edit: Edit, about: Q) -> None:
        for notice in Notification.objects.filter(about).exclude(organisation=self.id).iterator():
            self.plan.rewrite(notice, "text", edit)

    def _signatures(self) -> None:
        for row in Signatory.objects.filter(organisation=self.id).select_related("agreement"):
            agreement = row.agreement
            [own] = (each for each in agreement.parties if each["party"] == self.id.urn)
            self.plan.commitments.add(own["name"])
            self.plan.set(row, name=self.name, salt=b"")
            told = Q(organisation__in=agreement.roles, data__agreement=str(agreement.id))
            self._notices(self._as_party, told)

    def _requests(self) -> None:
        requests = AccessRequest.objects.filter(proposals__signatures__organisation=self.id)
        sealed = cache(entries.sealed_in_requests)
        for request in requests.distinct().select_related("offer"):
            self.plan.rewrite(request, "reasons", self._as_party)
            for field in sealed(request.offer.dataset_id).get(request.id, []):
                if field.name == "reason" and not entries.is_typed_refusal(field):
                    self.plan.drop_if_quoting(field, self._as_party)
            parties = request.proposals.values("signatures__organisation")
            versions = [str(id) for id in request.proposals.values_list("id", flat=True)]
            about = Q(data__request=str(request.id)) | Q(kind="request.left", key__in=versions)
            self._notices(self._as_party, about & Q(organisation__in=parties))

    def _datasets(self) -> None:
        """Its own descriptions are its own to edit, so the name goes wherever it stands."""
        plan, titles = self.plan, set[str]()
        for dataset in Dataset.objects.filter(owner=self.id).iterator():
            titles.add(dataset.title)
            for name in _DESCRIPTION:
                plan.rewrite(dataset, name, self._fitting(name))
        for agreement in Agreement.objects.filter(dataset__owner=self.id):
            titles.add(agreement.title)
            if plan.rewrite(agreement, "title", self._fitting("title")):
                plan.set(agreement, title_salt=b"")
                plan.commitments.add(agreement.title_commitment)
        retitled = {old: new for old in titles if (new := self.in_prose(old)) != old}

        def edit(text: str) -> str:
            for old, new in retitled.items():
                text = text.replace(f"“{old}”", f"“{new}”", 1)
            return str(self._as_party(text))

        own = Dataset.objects.filter(owner=self.id).values_list("id", flat=True)
        signed = Agreement.objects.filter(dataset__owner=self.id).values_list("id", flat=True)
        ids = {str(id) for id in (*own, *signed)}
        for notice in Notification.objects.exclude(organisation=self.id).iterator() if ids else ():
            if not ids.isdisjoint(notice.data.values()):
                plan.rewrite(notice, "text", edit)

    def _fitting(self, name: str) -> Edit:
        limit = getattr(Dataset._meta.get_field(name), "max_length", None)
        return everywhere(lambda text: self.in_prose(text)[:limit])

    def _contracts_naming(self) -> Iterator[Offer | Agreement]:
        """Those whose sentences call it by its name, and not by its role."""
        for model in (Offer, Agreement):
            rows = model.objects.filter(policies__icontains=self.id.urn)
            for contract in rows.select_related("dataset"):
                if wording.names_for(contract).get(self.id.urn) == self.organisation.name:
                    yield contract

    def _reasons(self, contract: Offer | Agreement) -> None:
        plan = self.plan
        for field in entries.sealed_under(contract.iri, contract.dataset_id).filter(name="reason"):
            # Without inputs the engine was not asked, and the reason quotes someone's own words.
            if (data := field.entry.content.data)["observed"] is None:
                continue
            plan.drop_if_quoting(field, self.in_prose)
            if "request" in data:
                self._repeated(AccessRequest.objects.get(id=UUID(data["request"])), field.value)
        if isinstance(contract, Agreement):
            for report in contract.reports.all():
                plan.rewrite(report, "finding", self.in_prose)
            found = entries.sealed_in(contract.id).filter(entry__kind="report.made", name="reason")
            for field in found:
                plan.drop_if_quoting(field, self.in_prose)
            due = Q(kind__startswith="duty.", data__agreement=str(contract.id))
            self._notices(self.in_prose, due & Q(organisation__in=contract.roles))

    def _repeated(self, request: AccessRequest, reason: str) -> None:
        """A request repeats the reason of its decision, as does the entry that closes it."""
        edit = everywhere(lambda text: text.replace(reason, self.in_prose(reason)))
        self.plan.rewrite(request, "reasons", edit)
        for field in request.entry.sealed_fields.filter(name="reason"):
            self.plan.drop_if_quoting(field, edit)
        told = Q(organisation__in=request.current.roles, data__request=str(request.id))
        self._notices(edit, told & Q(kind="request.refused"))

    def _promises(self) -> None:
        """Those that name it, such as the party to inform of a breach."""
        plan = self.plan
        promises = Promise.objects.filter(policy_version__document__contains=self.id.urn)
        for promise in promises:
            plan.rewrite(promise, "text", self.in_prose)
            self._notices(self.in_prose, Q(kind="promise.at-risk", key__startswith=str(promise.id)))
        for breach in Breach.objects.filter(promise__in=promises):
            plan.rewrite(breach, "consequences", self.in_prose)
            for field in breach.opening.sealed_fields.filter(name="promise"):
                plan.drop_if_quoting(field, self.in_prose)
            for compensation in Compensation.objects.filter(breach=breach):
                plan.rewrite(compensation, "text", self.in_prose)
            self._notices(self.in_prose, Q(kind__startswith="breach.", key=str(breach.id)))
