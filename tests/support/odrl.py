"""Short ways to write the policies that tests need."""

import json
import re

from tests.support.needs import shared

PREFIXES = """
@prefix odrl: <http://www.w3.org/ns/odrl/2/> .
@prefix rdf: <http://www.w3.org/1999/02/22-rdf-syntax-ns#> .
@prefix xsd: <http://www.w3.org/2001/XMLSchema#> .
@prefix acd: <urn:accordata:odrl:> .
"""


def policy(*rules, conflict="prohibit"):
    strategy = [f"odrl:conflict odrl:{conflict}"] if conflict else []
    return f"{PREFIXES}<urn:example:policy> a odrl:Set ; {' ; '.join([*strategy, *rules])} ."


def rule(kind, action, *more):
    return f"odrl:{kind} [ {' ; '.join([f'odrl:action odrl:{action}', *more])} ]"


def may(action, *more):
    return rule("permission", action, *more)


def may_not(action, *more):
    return rule("prohibition", action, *more)


def constraint(left, operator, right):
    test = f"odrl:leftOperand odrl:{left} ; odrl:operator odrl:{operator}"
    return f"[ {test} ; odrl:rightOperand {right} ]"


def when(left, operator, right):
    return f"odrl:constraint {constraint(left, operator, right)}"


def duty(action):
    return f"odrl:duty [ odrl:action odrl:{action} ]"


def updated_every(duration, *more):
    refinement = constraint("elapsedTime", "lt", f'"{duration}"^^xsd:duration')
    action = f"odrl:action [ rdf:value odrl:modify ; odrl:refinement {refinement} ]"
    return policy(f"odrl:obligation [ {' ; '.join([action, *more])} ]")


READ = policy(may("read"))
OPEN = policy(may("read", "odrl:assignee acd:anyone"))
APPROVAL = policy(may("read", duty("obtainConsent")))
RESEARCH = policy(may("read", when("purpose", "eq", '"research"')))
HIGH_WATER_TWICE = policy(
    may(
        "read",
        when("count", "lteq", 2),
        "odrl:duty [ odrl:action [ rdf:value acd:selectRows ; odrl:refinement [ odrl:leftOperand "
        "<urn:accordata:column:level> ; odrl:operator odrl:gt ; odrl:rightOperand 4 ] ] ]",
    )
)


def at_most(count):
    return policy(may("read", when("count", "lteq", count)))


def from_the_paper(kind):
    """One of the paper's three examples, exactly as printed."""
    text = shared("papers/policy-aware-exchange.txt").read_text()
    return re.search(rf"<http://example.com/{kind}Policy>.*?\] \.", text, re.DOTALL)[0]


def provides(*refinements, more=()):
    """Each refinement is a term of the profile, an operator and Turtle."""
    written = ", ".join(
        f"[ odrl:leftOperand {left if ':' in left else f'acd:{left}'} ; "
        f"odrl:operator odrl:{operator} ; odrl:rightOperand {right} ]"
        for left, operator, right in refinements
    )
    action = f"odrl:action [ rdf:value acd:provide ; odrl:refinement {written} ]"
    return f"odrl:obligation [ {' ; '.join([action, *more])} ]"


def shape(**types):
    schema = {"fields": [{"name": name, "type": type} for name, type in types.items()]}
    return "schema", "eq", json.dumps(json.dumps(schema))


def or_else(action):
    return f"odrl:consequence [ odrl:action {action} ]"
