"""An offer as the protocol's one policy, and back."""

import json
from contextlib import suppress
from importlib.resources import files

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from catalog.peers.dsp import catalogues, messages, states, terms
from policies import odrl as engine
from policies.odrl.binding import bind
from policies.policy_templates import TEMPLATES
from policies.reasoning import with_extents
from tests.support import extents, odrl
from tests.support.dsp import example, faults_in

CAST = terms.Cast("urn:x:data", ["urn:x:owner"], ["urn:x:consumer"])
PLACED = extents.placed(
    odrl.may("read", extents.at("gt", extents.REVIEW), extents.inside(extents.COAST))
)
DOCUMENTS = {
    "shaped": ("access", files("accordata.demo").joinpath("survey-terms.ttl").read_text()),
    "remedy": ("usage", files("accordata.demo").joinpath("flood-terms.ttl").read_text()),
    "placed": ("access", PLACED),
    "two-actions": ("usage", odrl.policy(odrl.may("print, odrl:index"))),
    "consequence": ("provision", odrl.updated_every("P1D", odrl.or_else("acd:suspend"))),
}


def sent(*kinded):
    policies = [("access", engine.read_policy(odrl.READ))]
    for kind, document in kinded:
        parties = ["urn:x:owner", "urn:x:consumer"][:: -1 if kind == "provision" else 1]
        policy = with_extents(engine.read_policy(document))
        bound = bind(policy, target="urn:x:data", assigner=parties[0], assignee=parties[1])
        policies.append((kind, bound))
    return policies, json.loads(json.dumps(terms.write(policies, CAST, "urn:x:offer")))


@pytest.mark.parametrize("key", [*TEMPLATES, *DOCUMENTS])
def test_an_offer_fits_the_schema_and_means_the_same_when_read(key):
    template = TEMPLATES.get(key)
    policies, offer = sent(
        (template.kind, template.write(template.sample())[0]) if template else DOCUMENTS[key]
    )
    message = example("contract-request-message") | {"offer": offer | {"target": "urn:x:data"}}
    assert faults_in(message) == []
    assert '"target"' not in json.dumps(offer)
    read = terms.read(offer)
    assert terms.meaning(read, CAST) == terms.meaning(policies, CAST)
    assert {kind for kind, _ in read} == {kind for kind, _ in policies}


@pytest.mark.parametrize(
    ("key", "old", "new"),
    [
        ("shaped", '"20"', '"2"'),
        ("shaped", '"gteq"', '"lteq"'),
        ("shaped", '"duty"', '"dutty"'),
        ("remedy", '"prohibition"', '"permission"'),
        ("placed", "2030-03-31", "2030-03-30"),
        ("consequence", '"provision"', '"usage"'),
        ("consequence", "suspend", "markChanges"),
        ("two-actions", "odrl:prohibit", "odrl:perm"),
    ],
)
def test_a_changed_copy_means_something_else(key, old, new):
    policies, offer = sent(DOCUMENTS[key])
    text = json.dumps(offer)
    assert old in text
    changed = terms.read(json.loads(text.replace(old, new)))
    assert terms.meaning(changed, CAST) != terms.meaning(policies, CAST)


def test_a_party_without_a_name_is_compared_by_what_is_said_of_it():
    def crediting(name, *actions):
        duty = "odrl:duty [ odrl:action odrl:attribute ; odrl:attributedParty _:p ]"
        rules = [*(odrl.may(action, duty) for action in actions), "<urn:x:author> _:p"]
        return "usage", f'{odrl.policy(*rules)} _:p a odrl:Party ; <urn:x:name> "{name}" .'

    policies, offer = sent(crediting("Ann", "print", "index"), crediting("Bo", "display"))
    assert terms.meaning(terms.read(offer), CAST) == terms.meaning(policies, CAST)
    changed = terms.read(json.loads(json.dumps(offer).replace("Ann", "Eve")))
    assert terms.meaning(changed, CAST) != terms.meaning(policies, CAST)


_WORDS = "@id @type @value @context @included @list permission action constraint and dataset "
_WORDS += "leftOperand rightOperand distribution hasPolicy offer target use Dataset urn:x:a _:b"
_JSON = st.recursive(
    st.sampled_from([*_WORDS.split(), "", 1, None, True]),
    lambda inner: (
        st.lists(inner, max_size=3)
        | st.dictionaries(st.sampled_from(_WORDS.split()), inner, max_size=4)
    ),
    max_leaves=10,
)


@settings(max_examples=150)
@given(_JSON, st.sampled_from(_WORDS.split()))
def test_any_json_is_read_or_refused_with_the_protocols_error(value, name):
    request, listing = example("contract-request-message"), example("catalog")
    listing["dataset"][0][name] = request["offer"][name] = value
    with suppress(messages.Invalid):
        catalogues.read(listing)
    for body in (request, request | {name: value}):
        with suppress(messages.Invalid):
            message = messages.Message.read(states.NEGOTIATION, "request", body, is_first=False)
            terms.gist(terms.read(message.policy), CAST)


@pytest.mark.parametrize("tag", ["en us", "en ] ; odrl:permission [ odrl:action odrl:sell"])
def test_a_language_tag_cannot_break_or_add_to_the_terms_that_are_shown(tag):
    rule = {"action": "use", "dct:title": {"@value": "Use", "@language": tag}}
    read = terms.read({"permission": [rule]})
    shown = [(kind, engine.read_policy(engine.write_policy(each))) for kind, each in read]
    assert terms.meaning(shown, CAST) == terms.meaning(read, CAST)
