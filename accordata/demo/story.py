"""What the demo's organisations have published, asked for and received."""

from collections.abc import Mapping
from contextlib import closing
from datetime import timedelta
from importlib.resources import files
from typing import Any

from django.core.files.base import ContentFile
from django.utils import timezone

from accordata.demo import extents, tables
from catalog.access.models import Agreement, Offer, PartyRole
from catalog.access.services import (
    agreements,
    answers,
    decisions,
    negotiation,
    offers,
    reports,
    requests,
    uses,
)
from catalog.datasets.importing import jobs
from catalog.datasets.models import Dataset
from catalog.datasets.services import datasets, derivations, distributions, versions
from catalog.datasets.services.tables import suggested_schema
from catalog.delivery import gateway, traces
from core.accounts.models import Account, Role
from core.accounts.services import people
from monitoring.audit import inspections
from monitoring.audit.models import InspectionKind
from monitoring.compliance.services import observations, risks
from monitoring.compliance.services.contracts import import_contract
from monitoring.erasure.services import erase_person
from policies.composer import drafts
from policies.models import Kind, Policy
from policies.profiles import save_profile
from policies.services import create_policy, revise_policy


def tell(cast: Mapping[str, Account]) -> None:
    owner, consumer, insurer = cast["owner"], cast["consumer"], cast["insurer"]
    _import_portal(cast["transit"])
    # Its promise runs out within seconds, and the real worker then opens the breach.
    trams, boardings = _transit_offers(cast["transit"])
    floods, weather = _observatory_offers(owner)

    _download(_agree(trams, consumer, "research"), consumer)
    trial = _agree(boardings, insurer, "commercial")
    _download(trial, insurer)
    agreements.revoke(trial, actor=cast["transit"], reason="The figures were passed to a broker.")
    _correct(boardings.dataset, cast["transit"])

    requests.request_access(weather, actor=insurer, context={"purpose": "marketing"})
    _download(_agree(weather, consumer, "research"), consumer)
    uses.decide(weather.dataset_id, actor=consumer, action="distribute")
    requests.request_access(
        floods,
        actor=insurer,
        context={"purpose": "commercial"},
        message="We would like to price flood cover by postcode instead of by district.",
    )
    _derive(consumer)
    _negotiate(floods, cast)
    _leak(cast)
    _monitor(cast)
    _erase(weather, cast)
    drafts.save(
        drafts.begin(actor=owner, template="embargo", name="Until the paper is out"),
        actor=owner,
        revision=0,
    )


def _correct(dataset: Dataset, actor: Account) -> None:
    """A version that was delivered turns out to be wrong, and is replaced and purged."""
    file = dataset.distributions.get()
    wrong = file.versions.get()
    rows = (row for row in tables.boardings(timezone.now().date()) if row[1:3] != ("Ferry A", 23))
    versions.upload_version(file, tables.as_file(wrong.filename, rows), actor=actor)
    versions.purge_version(wrong, actor=actor, reason="It counted the ferry's night cleaners.")


def _negotiate(offer: Offer, cast: Mapping[str, Account]) -> None:
    """Three parties agree on the owner's counter-offer, and a duty waits for its confirmation."""
    owner, consumer, transit = cast["owner"], cast["consumer"], cast["transit"]
    request = requests.request_access(
        offer,
        actor=consumer,
        context={"purpose": "academicResearch"},
        parties={transit.organisation_id: PartyRole.CONSUMER},
        message="For a joint study of which tram lines a storm surge would cut.",
    )
    terms = [
        policy_from(owner, "trial", name="For a joint study", downloads=10, days=180),
        policy_from(owner, "delete-after", days=210),
    ]
    kept = [term.version for term in offer.terms.of_kind(Kind.USAGE)]
    message = "Gladly, for the length of the study, if you delete it afterwards."
    policies = [*(policy.id for policy in terms), *kept[1:]]
    negotiation.counter(request, actor=owner, version=1, policies=policies, message=message)
    for actor in (consumer, transit):
        answers.accept(request, actor=actor, version=2)
    assert request.agreement is not None
    _download(request.agreement, transit)
    [duty] = reports.duties_in(request.agreement, transit)
    reports.report(request.agreement, actor=transit, duty=duty.id, note="Our part is finished.")
    reports.report(request.agreement, actor=consumer, action="aggregate", note="Depths by line.")


def _erase(offer: Offer, cast: Mapping[str, Account]) -> None:
    """Someone asks in their own words, and is erased. Then the auditor has all replayed."""
    intern = people.create_account(
        cast["insurer"].organisation,
        username="intern",
        name="Intern",
        role=Role.MEMBER,
        password=people.generate_password(),
    )
    asked = {"purpose": "my term paper"}
    requests.request_access(offer, actor=intern, context=asked, message="It is due on Friday.")
    erase_person(intern, actor=intern)
    inspections.request(InspectionKind.REPLAY, actor=cast["auditor"])


def _monitor(cast: Mapping[str, Account]) -> None:
    """A data contract that a faulty sensor breaks, and a risk level from a pipeline's figures."""
    actor, now = cast["owner"], timezone.now()
    rows = [list(row) for row in tables.air_quality(now.date())]
    rows[-1][2] = rows[-3][2] = -9999
    air = dataset_of(
        actor,
        "certified-air.csv",
        iter(rows),
        title="Certified air quality",
        description="Calibrated daily means of nitrogen dioxide and fine particles.",
        themes=["ENVI", "HEAL"],
    )
    document = files(__package__).joinpath("air-contract.yaml").read_text("utf-8")
    terms = [
        policy_from(actor, "any-organisation"),
        extents.embargo_terms(actor),
        import_contract(actor=actor, document=document).policy,
    ]
    _agree(offers.publish_offer(air, terms, actor=actor), cast["consumer"], "research")
    mapping = {"time": "at", "fields": [{"path": "sensors.offline", "term": "sensorsOffline"}]}
    source = observations.add_source(air, actor=actor, name="field-team", mapping=mapping)
    rounds = [
        {"at": (now - timedelta(days=back)).isoformat(), "sensors": {"offline": offline}}
        for back, offline in zip(range(27, 0, -3), (0, 0, 1, 0, 2, 4, 1, 0, 1), strict=True)
    ]
    observations.post(source, rounds, actor=actor)
    ranges = {"Low": {"lt": 1}, "Raised": {"gteq": 1, "lt": 3}, "High": {"gteq": 3}}
    table = [
        {"level": level, "label": label, "when": {"sensorsOffline": bounds}}
        for level, (label, bounds) in enumerate(ranges.items(), 1)
    ]
    risks.save_table(air, actor=actor, rows=table)


def _leak(cast: Mapping[str, Account]) -> None:
    """Two receive an anonymised survey, and half of one's copy turns up elsewhere."""
    actor = cast["transit"]
    survey = dataset_of(
        actor,
        "commutes.csv",
        tables.commutes(),
        title="Commuter survey",
        description="One working day's journey for each of 4,000 holders of a travel card.",
        keywords=["commuting", "survey"],
        themes=["TRAN", "SOCI"],
    )
    document = files(__package__).joinpath("survey-terms.ttl").read_text("utf-8")
    shaped = create_policy(actor=actor, name="Adults, anonymised", kind="access", document=document)
    offer = offers.publish_offer(survey, [shaped, policy_from(actor, "attribution")], actor=actor)
    _download(_agree(offer, cast["consumer"], "research"), cast["consumer"])
    copy = _download(_agree(offer, cast["insurer"], "commercial"), cast["insurer"])
    found = b"\n".join(copy.splitlines()[::2])
    traces.trace(survey, ContentFile(found, "from-a-forum.csv"), actor=actor)


def _derive(actor: Account) -> None:
    """A dataset made of three others, whose licences leave it one of its own."""
    exposure = dataset_of(
        actor,
        "quay-exposure.csv",
        tables.quay_exposure(),
        title="Quay walls exposed to high water",
        description="For each stretch of quay, how often the tide comes near its top.",
        keywords=["harbour", "tide", "flood"],
        themes=["ENVI", "REGI"],
        licence="CC-BY-SA-4.0",
    )
    titles = ("Harbour tide levels", "Quay walls and their condition", "Street trees")
    for origin in datasets.visible_datasets(actor).filter(title__in=titles):
        derivations.add_derivation(exposure, actor=actor, origin=origin)
    terms = [
        policy_from(actor, "open"),
        policy_from(actor, "licence", "CC BY-SA", licence="CC-BY-SA-4.0"),
    ]
    offers.publish_offer(exposure, terms, actor=actor)


def _import_portal(actor: Account) -> None:
    register = files(__package__).joinpath("city-portal.csv").read_bytes()
    file = ContentFile(register, "city-portal.csv")
    jobs.run(jobs.request_import(actor=actor, file=file, source="City portal").id)


def _transit_offers(actor: Account) -> tuple[Offer, Offer]:
    now = timezone.now()
    keep = policy_from(actor, "no-redistribution")
    trams = dataset_of(
        actor,
        "tram-positions.csv",
        tables.tram_positions(now),
        title="Live tram positions",
        description="Where each tram is and how late it runs, from the vehicles' own receivers.",
        keywords=["tram", "real time", "delay"],
        themes=["TRAN"],
        frequency="Continuous",
    )
    live = policy_from(actor, "regular-updates", name="Live feed", every=5, unit="seconds")
    feed = offers.publish_offer(
        trams, [policy_from(actor, "any-organisation"), keep, live], actor=actor
    )
    boardings = dataset_of(
        actor,
        "boardings.csv",
        tables.boardings(now.date()),
        title="Passenger boardings by hour",
        description="Hourly counts from the door sensors of two tram lines and the harbour ferry.",
        keywords=["passengers", "tram", "ferry"],
        themes=["TRAN", "REGI"],
        frequency="Monthly",
    )
    trial = policy_from(actor, "trial", downloads=3, days=30)
    on_trial = offers.publish_offer(boardings, [trial, keep], actor=actor)
    revise_policy(trial, actor=actor, template="trial", parameters={"downloads": 5, "days": 14})
    return feed, on_trial


def _observatory_offers(actor: Account) -> tuple[Offer, Offer]:
    today = timezone.now().date()
    keep = policy_from(actor, "no-redistribution")
    dataset_of(
        actor,
        "air-quality.csv",
        tables.air_quality(today),
        title="Roadside air quality",
        description="Daily means of nitrogen dioxide and fine particles. Not yet calibrated.",
        themes=["ENVI", "HEAL"],
    )
    tides = dataset_of(
        actor,
        "tide-levels.csv",
        tables.tides(today),
        title="Harbour tide levels",
        description="Hourly water level at the Outer Pier, in centimetres above mean sea level.",
        keywords=["tide", "water level", "harbour"],
        themes=["ENVI"],
        licence="https://creativecommons.org/licenses/by/4.0/",
    )
    offers.publish_offer(
        tides,
        [policy_from(actor, "open"), policy_from(actor, "licence", "CC BY", licence="CC-BY-4.0")],
        actor=actor,
    )
    floods = dataset_of(
        actor,
        "flood-depths.csv",
        tables.flood_depths(),
        title="Flood depths by postcode",
        description="Modelled depth of water in a storm surge of once in 100 and in 1,000 years.",
        keywords=["flood", "risk", "storm surge"],
        themes=["ENVI", "REGI"],
        frequency="Annual",
    )
    reviewed = offers.publish_offer(
        floods, [policy_from(actor, "approval"), keep, _own_terms(actor)], actor=actor
    )
    weather = dataset_of(
        actor,
        "daily-weather.csv",
        tables.weather(today),
        title="Daily weather observations",
        description=(
            "Two years of temperature, rain and wind from a sheltered station in the Old Town and "
            "an exposed one on the Outer Pier, checked against each other every morning."
        ),
        keywords=["weather", "temperature", "rain", "wind"],
        themes=["ENVI", "TECH"],
        frequency="Daily",
        temporal_start=today - timedelta(days=730),
    )
    terms = [
        policy_from(
            actor, "period", name="For the coming year", last_day=today + timedelta(days=365)
        ),
        policy_from(actor, "research-only"),
        policy_from(actor, "regular-updates", name="Daily updates", every=1, unit="days"),
    ]
    return reviewed, offers.publish_offer(weather, terms, actor=actor, name="Research licence")


def _own_terms(actor: Account) -> Policy:
    """A policy that speaks in its owner's own profile."""
    profile, terms = (
        files(__package__).joinpath(name).read_text("utf-8")
        for name in ("flood-profile.ttl", "flood-terms.ttl")
    )
    save_profile(actor=actor, name="Flood risk terms", document=profile)
    return create_policy(
        actor=actor, name="No pricing of single homes", kind="usage", document=terms
    )


def dataset_of(actor: Account, filename: str, rows: tables.Rows, **description: Any) -> Dataset:
    description |= {"contact_name": "Data desk", "contact_email": "data@example.org"}
    description.setdefault("spatial", "The city and its harbour")
    dataset = datasets.create_dataset(actor=actor, **description)
    file = distributions.add_distribution(dataset, actor=actor, file=tables.as_file(filename, rows))
    if schema := suggested_schema(file.versions.get()):
        for column in schema["fields"]:
            column["description"] = tables.MEANINGS.get(column["name"], "")
        distributions.update_distribution(file, actor=actor, schema=schema)
    return dataset


def policy_from(actor: Account, template: str, name: str = "", **parameters: Any) -> Policy:
    return create_policy(actor=actor, template=template, name=name, parameters=parameters)


def _agree(offer: Offer, actor: Account, purpose: str) -> Agreement:
    request = requests.request_access(offer, actor=actor, context={"purpose": purpose})
    assert request.agreement is not None, request.reasons
    return request.agreement


def _download(agreement: Agreement, actor: Account) -> bytes:
    with closing(gateway.deliver(decisions.claim_under(agreement, actor), gateway.Order())) as data:
        return b"".join(data)
