"""Facts derived from the ledger, and who sees them."""

from datetime import timedelta

import pytest
from django.utils import timezone

from catalog.access.models import Standing
from monitoring.timeline import columns, derivation, seeks, store, vocabulary
from monitoring.timeline.batch import Batch
from monitoring.timeline.facts.model import END, IRI, SUBCLASS, TYPE, Literal, literal, micros
from monitoring.timeline.models import Span, StoredFact
from monitoring.timeline.vocabulary import term
from tests.monitoring.compliance import conftest
from tests.monitoring.timeline.histories import AT_LEAST_THREE, rows, upload
from tests.support import catalogues, odrl, tampering

after = conftest.after


def stored():
    return [
        sorted(
            (tuple(v for k, v in row.items() if k != "id") for row in model.objects.values()),
            key=repr,
        )
        for model in (StoredFact, Span)
    ]


def said(source, subject, name):
    return [(f.polarity, f.object.value) for f in source.match(IRI(subject), term(name))]


@pytest.fixture
def story(after, owner, consumer, outsider):
    """Two consumers, a shrinking table, a breach, and a revocation."""
    published = owner.publish(data=rows(4), provision=AT_LEAST_THREE)
    agreements = [each.agree(published, purpose="a private wish") for each in (consumer, outsider)]
    after(minutes=1)
    consumer.downloads(agreements[0], 2)
    consumer.decide(published, "read", dry_run=True)
    consumer.decide(published, "read")
    consumer.post(f"agreements/{agreements[0]}/reports/", action="read")
    for count, start in ((3, 0), (3, 1), (2, 0), (5, 0)):
        upload(owner, published, rows(count, start))
        after(minutes=1)
        derivation.catch_up()
    owner.post(f"agreements/{agreements[1]}/revoke/", 200, reason="A private reason")
    return published, *(f"urn:uuid:{id}" for id in agreements)


def test_a_rebuild_gives_the_same_facts_in_batches_of_any_size(story, owner, monkeypatch, caplog):
    owner.import_catalogue(catalogues.data_json(catalogues.record("a"), catalogues.record("b")))
    owner.import_catalogue(catalogues.data_json(catalogues.record("a", "Another title")))
    assert derivation.catch_up() == 0
    before = stored()
    for size in (1, 500):
        monkeypatch.setattr(derivation, "MAX_ENTRIES", size)
        assert derivation.rebuild() == len(before[0])
        assert stored() == before
    assert "incomplete" not in caplog.text
    assert not any(text in repr(before) for text in ("private", "River", "Ltd", "Person"))
    facts = list(store.everything().match(start=1))
    assert {f.object for f in facts if f.predicate == TYPE} <= vocabulary.MEANINGS.keys()
    # No functional property ever has two values.
    holding = set()
    for fact in facts:
        name = columns.NAMES[fact.predicate]
        if name != "type" and vocabulary.PROPERTIES[name].is_functional:
            (holding.add if fact.polarity else holding.remove)(fact[1:4])
            assert sum(each[:2] == fact[1:3] for each in holding) <= 1


def test_each_check_is_a_step_and_a_retraction_is_a_new_fact(story, consumer):
    published, held, _ = story
    source, dataset = store.everything(), IRI(published.iri)
    assert said(source, dataset, "rowCount") == [
        *((True, 4), (False, 4), (True, 3), (True, 3)),
        *((False, 3), (True, 2), (False, 2), (True, 5)),
    ]
    steps = source.times(dataset, term("rowCount"))
    for time, count in zip(steps, (4, 3, 3, 2, 5), strict=True):
        assert source.latest(dataset, term("rowCount"), time) == [
            *source.as_of(time, None, term("rowCount"))
        ]
        assert source.latest(dataset, term("rowCount"), time)[0].object == literal(count)
    assert source.latest(dataset, term("rowCount"), steps[0] - 1) == []
    assert source.latest(dataset, term("hasOpenBreach")) == []
    assert [f.object for f in source.latest(dataset, term("hasAgreement"))] == [held]
    assert [f.subject for f in source.match(None, term("rowCount"), literal(5.0))] == [dataset]
    assert source.latest(term("Permit"), SUBCLASS)[0].object == term("Decision")
    for odd in (IRI("#5"), literal("\x00"), Literal("5", "@en")):
        assert list(source.match(object=odd)) == []
    standing, counted = columns.standing_of(dataset, consumer.iri), {}
    for tally in seeks.newest(standing, "hasTally"):
        counted[seeks.value(tally.object, "action")] = seeks.value(tally.object, "count")
    real = Standing.objects.get(consumer=consumer.id)
    assert (counted, seeks.value(standing, "since")) == (real.uses, real.first_agreed_at)
    assert sum(counted.values()) == 4


def test_consumers_do_not_learn_of_each_other(story, owner, consumer, outsider, auditor, party):
    _, mine, theirs = story
    for viewer, own, other, rival in (
        (consumer, mine, theirs, outsider),
        (outsider, theirs, mine, consumer),
    ):
        source = store.source_for(viewer.account)
        facts = list(source.match())
        assert facts == list(store.source_for_organisation(viewer.id).match())
        assert {f.object for f in source.match(predicate=term("affects"))} == {own}
        assert rival.id not in repr(facts)
        assert other not in repr(facts)
        assert source.times(object=IRI(other)) == []
    for viewer in (owner, auditor):
        affected = store.source_for(viewer.account).match(predicate=term("affects"))
        assert {fact.object for fact in affected} == {mine, theirs}
    newcomer = party("newcomer")
    seen = store.source_for(newcomer.account).match(start=1)
    assert {fact.subject for fact in seen} == {newcomer.iri}


def test_a_consumer_who_returns_sees_one_value_and_nothing_of_its_absence(after, owner, consumer):
    published = owner.publish(data=rows(4), provision=AT_LEAST_THREE)
    first = consumer.agree(published)
    after(minutes=1)
    owner.post(f"agreements/{first}/revoke/", 200, reason="Enough")
    for count in (5, 6):
        upload(owner, published, rows(count))
        after(minutes=1)
    owner.post(f"access-requests/{consumer.request(published)['id']}/approve/", 200)
    upload(owner, published, rows(6, start=1))
    after(minutes=1)
    source, dataset = store.source_for(consumer.account), IRI(published.iri)
    assert said(source, dataset, "rowCount") == [(True, 4), (False, 4), (True, 6)]
    for subject in (dataset, None):
        assert [f.object for f in source.as_of(END, subject, term("rowCount"))] == [literal(6)]
        assert source.as_of(END, subject, term("rowCount"), literal(4)) == []
    steps = source.times(dataset, term("rowCount"))
    assert source.times(object=literal(4)) == steps
    assert [f.polarity for f in source.match(object=literal(4), start=steps[1])] == [False]


def test_time_keeps_the_order_of_the_ledger_when_clocks_tie_or_step_back(after, owner):
    dataset, noon = owner.draft(), micros(timezone.now())
    owner.post(f"datasets/{dataset['id']}/publish/", 200)
    after(hours=-1)
    owner.post(f"datasets/{dataset['id']}/withdraw/", 200)
    source = store.everything()
    times = source.times(IRI(dataset["iri"]), term("status"))
    states = [seeks.value(dataset["iri"], "status", time) for time in times]
    assert states == ["draft", "published", "withdrawn"]
    assert noon <= times[0] < times[-1] < noon + 100


def test_an_agreement_has_its_valid_time(after, owner, consumer):
    trial = odrl.policy(odrl.may("read", odrl.when("elapsedTime", "lt", '"P2D"^^xsd:duration')))
    consumer.agree(owner.publish(trial))
    [fact] = store.source_for(consumer.account).match(predicate=term("hasAgreement"))
    now = timezone.now()
    assert (fact.valid_from, fact.valid_to + 1) == (micros(now), micros(now + timedelta(days=2)))


def test_a_batch_that_another_worker_or_a_rebuild_overtook_is_dropped(owner):
    derivation.catch_up()
    done = derivation.progress()
    derivation.rebuild()
    owner.draft()
    assert derivation.catch_up(0) == 1
    assert not derivation.commit(derivation.derive(done), done)
    done = derivation.progress()
    first, second = derivation.derive(done), derivation.derive(done)
    assert [derivation.commit(batch, done) for batch in (first, second)] == [True, False]
    assert StoredFact.objects.filter(predicate="status").count() == 1


def test_an_entry_that_was_tampered_with_does_not_stop_the_rest(owner, caplog):
    drafts = owner.draft(), owner.draft()
    tampering.rewrite(owner.entries()[-2]["index"], data={})
    found = store.everything().match(predicate=TYPE, object=term("Dataset"))
    assert [fact.subject for fact in found] == [drafts[1]["iri"]]
    assert "incomplete" in caplog.text


def test_spans_of_every_length_are_found(db):
    lengths = sorted({max(16**power + step, 1) for power in range(15) for step in (-1, 0, 1)})
    batch = Batch(0, 1000)
    for name in (*lengths, END):
        batch.add("urn:d", "hasOffer", f"urn:{name}")
    for length in lengths:
        batch.time = 1000 + length
        batch.remove("urn:d", "hasOffer", f"urn:{length}")
    batch.store()
    assert seeks.members("urn:d", "hasOffer", 999) == []
    for passed in (0, *lengths):
        found = {each.object for each in seeks.members("urn:d", "hasOffer", 1000 + passed)}
        assert found == {f"urn:{length}" for length in (*lengths, END) if length > passed}
        for subject in ("urn:d", None):
            ids = seeks.spans_meeting(subject, "hasOffer", 1000 + passed, END - 1)
            assert {each.object for each in Span.objects.filter(id__in=ids)} == found
    assert not Span.objects.filter(id__in=seeks.spans_meeting("urn:e", "hasOffer", 0, 2000))
