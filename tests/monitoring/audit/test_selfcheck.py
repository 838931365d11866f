import re
import uuid
from datetime import timedelta

import pytest
from django.utils import timezone

from catalog.access.models import Agreement, Declaration, Offer, Signatory
from catalog.access.services import offers
from monitoring.audit import inspections, selfcheck
from monitoring.audit.models import Inspection
from policies.models import PolicyVersion
from tests.support import odrl
from tests.support.tampering import tamper


@pytest.fixture
def agreement(owner, consumer):
    id = consumer.agree(owner.publish(odrl.RESEARCH), purpose="research")
    owner.post(f"agreements/{id}/revoke/", 200, reason="Misuse")
    return id


def widen(model):
    row = model.objects.get()
    policies = [{**each, "document": odrl.READ} for each in row.policies]
    model.objects.update(policies=policies)


def forge():
    copy = Agreement.objects.get()
    copy.pk, copy._state.adding = uuid.uuid4(), True
    copy.save()


def sweep():
    jobs = list(inspections.due())
    for job in jobs:
        inspections.run(*job)
    return len(jobs)


@pytest.mark.parametrize(
    ("attack", "cause"),
    [
        (lambda: PolicyVersion.objects.update(document=odrl.READ), "policy version .* no longer"),
        (lambda: widen(Offer), "The offer .* no longer matches its hash"),
        (lambda: widen(Agreement), "The agreement .* no longer matches its hash"),
        (lambda: Agreement.objects.update(policies=[{}]), "no longer matches its hash"),
        (lambda: Agreement.objects.update(text="Anything goes."), "no longer matches its hash"),
        (lambda: Agreement.objects.update(ending="", ended_at=None), "whether it has ended"),
        (lambda: Agreement.objects.update(ended_at=None), "whether it has ended"),
        (lambda: Agreement.objects.update(expires_at=timezone.now()), "when it expires"),
        (lambda: Offer.objects.update(withdrawn_at=timezone.now()), "whether it was withdrawn"),
        (lambda: Offer.objects.update(is_open=True), "whether it is open"),
        (lambda: Declaration.objects.update(values=["marketing"]), "declared purpose .* changed"),
        (lambda: Declaration.objects.update(salt=b""), "is gone, and was not erased"),
        (lambda: Declaration.objects.all().delete(), "list of declarations"),
        (lambda: Signatory.objects.update(name="Another"), "A name .* was changed"),
        (lambda: Declaration.objects.update(values=[1.5]), "cannot be read"),
        (forge, "was never logged"),
    ],
)
def test_stored_terms_that_differ_from_their_logged_hash_are_named(agreement, attack, cause):
    assert selfcheck.run().message.endswith("match their hashes: 3.")
    tamper()
    attack()
    verdict = selfcheck.run()
    assert (verdict.valid, bool(re.search(cause, verdict.message))) == (False, True), verdict


def test_a_withdrawn_offer_that_is_put_back_is_named(owner):
    owner.publish()
    offers.withdraw_offer(Offer.objects.get(), actor=owner.account)
    assert selfcheck.run().valid
    tamper()
    Offer.objects.update(withdrawn_at=None)
    assert selfcheck.run().message.endswith("disagree on whether it was withdrawn.")


def test_the_server_checks_itself_on_schedule_and_raises_the_alarm(
    agreement, auditor, consumer, time_machine, mailoutbox
):
    time_machine.move_to("2030-01-01", tick=False)
    assert [sweep(), sweep()] == [1, 0]
    assert auditor.get("ledger/health/")["self_check"]["status"] == "passed"
    tamper()
    widen(Agreement)
    time_machine.shift(timedelta(hours=24, seconds=1))
    assert sweep() == 1
    assert [(mail.to, agreement in mail.body) for mail in mailoutbox] == [
        (["auditor@example.org"], True)
    ]
    assert agreement in auditor.browser.get("/ledger/health/").text
    theirs = consumer.get("ledger/health/")["self_check"]
    assert (theirs["status"], theirs["result"]) == ("failed", None)
    assert "The last verification failed" in consumer.browser.get("/ledger/health/").text


def test_a_lost_task_is_queued_again_and_a_repeated_one_does_nothing(auditor, time_machine):
    time_machine.move_to("2030-01-01", tick=False)
    assert auditor.browser.post("/ledger/inspect/verify/").status_code == 302
    assert "data-refresh" in auditor.browser.get("/ledger/health/").text
    [lost] = inspections.due()
    time_machine.shift(inspections.PATIENCE)
    [again] = inspections.due()
    inspections.run(*lost)
    assert Inspection.objects.get().status == "queued"
    inspections.run(*again)
    finished = Inspection.objects.get().finished_at
    time_machine.shift(1)
    inspections.run(*again)
    assert (Inspection.objects.get().status, Inspection.objects.get().finished_at) == (
        "passed",
        finished,
    )


def test_one_that_keeps_breaking_off_is_given_up_and_does_not_count_as_passed(
    auditor, time_machine
):
    time_machine.move_to("2030-01-01", tick=False)
    for _ in range(inspections.MAX_ATTEMPTS):
        assert len(list(inspections.due())) == 1
        time_machine.shift(inspections.PATIENCE)
    sweep()
    assert auditor.get("ledger/health/")["self_check"]["status"] == "error"
