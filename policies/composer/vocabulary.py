"""What a form's pickers offer, from ODRL, the operand registry and an organisation's own. Pure."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cache, cached_property
from typing import TypeAlias
from urllib.parse import quote, unquote

from core.rdf.terms import Node
from policies import odrl
from policies.composer import fields
from policies.composer.form import Condition
from policies.odrl import regions
from policies.odrl.definitions import Definitions, reachable
from policies.odrl.extents.model import Extent
from policies.odrl.extents.rdf import node_of
from policies.odrl.iris import ACD, COLUMN, ODRL, short
from policies.odrl.operands import OPERANDS, Operand, ValueType, words
from policies.odrl.phrases import FROM_PERIOD, capitalised, relation
from policies.odrl.vocabulary import ACTIONS, ANYONE, PURPOSES, RETIRED, current

Choices: TypeAlias = list[tuple[str, str]]
# Under headings; the first can be empty.
Groups: TypeAlias = list[tuple[str, Choices]]

_USUAL_ACTIONS = {
    "right": "read use distribute sell derive modify reproduce aggregate archive cc:CommercialUse",
    "duty": "obtainConsent attribute compensate inform delete cc:ShareAlike acd:markChanges",
    "promise": "modify acd:provide inform compensate acd:suspend ensureExclusivity",
}
# The party's picker follows these.
_VERBS = {
    "acceptTracking": "accept tracking by",
    "attribute": "give credit to",
    "compensate": "pay",
    "inform": "inform",
    "obtainConsent": "get the consent of",
}
_USUAL_OPERANDS = "purpose dateTime spatial industry count elapsedTime version recipient"
_MEASURED = "acd:rowCount acd:completeness acd:validity acd:uniqueness acd:availability"
_WORDING = {
    "count": "the number of uses",
    "dateTime": "the date",
    "elapsedTime": "the time since the agreement",
    "industry": "the consumer's industry",
    "spatial": "the consumer's country",
}
_GRACE = Condition("acd:grace", "eq", ["1"], "hours")
# What can be said of these actions as duties. The first is asked for at once, and so is any k.
DETAILS = {
    "compensate": [Condition("payAmount", "eq", [""], "EUR")],
    "modify": [Condition("elapsedTime", "lt", ["1"], "days"), _GRACE],
    "acd:provide": [
        Condition("acd:completeness", "gteq", ["99"]),
        Condition("acd:availability", "gteq", ["99"]),
        Condition("acd:uniqueness", "gteq", ["100"]),
        Condition("acd:validity", "gteq", ["99"]),
        Condition("acd:rowCount", "gteq", [""]),
        Condition("acd:column", "isAnyOf", [""]),
        Condition("acd:window", "eq", ["30"], "days"),
        _GRACE,
        Condition("acd:source", "isAnyOf", [""]),
    ],
}
_COLUMNS, _K = Condition("acd:column", "isAnyOf", [""]), Condition("acd:k", "gteq", ["5"])
# The gateway's duties: how each follows "It is delivered", and what it calls its columns.
SHAPES = {
    "acd:selectColumns": ("with only certain columns", "the column"),
    "acd:selectRows": ("with only certain rows", ""),
    "acd:pseudonymize": ("with pseudonyms", "the column to replace"),
    "anonymize": ("k-anonymised", "the column that could identify someone"),
    "aggregate": ("as counts, sums and means", "the column to group by"),
    "watermark": ("with the consumer's fingerprint", "the column that may be altered"),
}
DETAILS |= {
    "acd:selectColumns": [_COLUMNS],
    "acd:selectRows": [Condition()],
    "acd:pseudonymize": [_COLUMNS],
    "anonymize": [_COLUMNS, _K],
    "aggregate": [_COLUMNS, _K, *(Condition(f"acd:{n}", "isAnyOf", [""]) for n in ("sum", "mean"))],
    "watermark": [
        _COLUMNS,
        Condition("acd:markedShare", "lteq", ["12.5"]),
        Condition("acd:distortion", "lteq", ["1"]),
    ],
}
_OPERATORS: dict[ValueType, str] = {
    "time": "lteq gteq lt gt eq",
    "duration": "lteq lt eq gteq gt",
    "number": "lteq lt eq gteq gt neq",
    "purpose": "isAnyOf isNoneOf eq neq",
    "region": "isAnyOf isNoneOf",
    "text": "isAnyOf isNoneOf",
    "any": "isAnyOf isNoneOf lt lteq gt gteq",
    "event": "eq",
}
COLUMN_NAMERS = frozenset(ACD + name for name in ("column", "sum", "mean"))


def name_of(iri: str) -> str:
    """As a form writes an action or operand: `read`, `acd:provide`, or else its IRI."""
    if current(iri).startswith(COLUMN):
        return column_operand(unquote(current(iri).removeprefix(COLUMN)))
    name = short(current(iri)).removeprefix("odrl:")
    return name if current(name) == current(iri) else current(iri)


def column_operand(name: str) -> str:
    return COLUMN + quote(name, safe="")


@cache
def _regions() -> Groups:
    import pycountry

    countries = (
        (each.alpha_2, regions.name_of(each.alpha_2) or "") for each in pycountry.countries
    )
    unions = [(code, regions.name_of(code) or "") for code in ("EU", "EEA")]
    return [("", unions), ("Countries", sorted(countries, key=lambda choice: choice[1]))]


def _labelled(extents: Mapping[str, Extent]) -> Choices:
    return sorted(
        ((iri, each.label) for iri, each in extents.items()), key=lambda c: c[1].casefold()
    )


@cache
def currencies() -> Groups:
    import pycountry

    usual = ["EUR", "GBP", "USD", "CHF"]
    others = sorted({each.alpha_3 for each in pycountry.currencies} - set(usual))
    return [("", [(code, code) for code in usual]), ("Others", [(code, code) for code in others])]


@dataclass(frozen=True)
class Vocabulary:
    """`kind` is the policy's. `about` is what the form's source defines."""

    kind: str
    owner: str = ""
    organisations: Mapping[str, str] = field(default_factory=dict)
    groups: Mapping[str, str] = field(default_factory=dict)
    industries: Sequence[str] = ()
    columns: Sequence[str] = ()
    profiles: Sequence[odrl.Profile] = ()
    about: Sequence[Node] = ()
    extents: Sequence[Extent] = ()

    @cached_property
    def definitions(self) -> Definitions:
        terms = (node for profile in self.profiles for node in profile.terms)
        return Definitions([*self.about, *terms, *map(node_of, self.extents)])

    @cached_property
    def names(self) -> dict[str, str]:
        return {**self.organisations, **self.groups, self.owner: "the owner"}

    def profiles_of(self, terms: Iterable[str]) -> list[str]:
        """Those that define any of these IRIs."""
        used = {term for term in terms if not term.startswith((ODRL, ACD))}
        return [p.iri for p in self.profiles if any(node.id in used for node in p.terms)]

    def parties(self, default: str, *, many: bool = False) -> Groups:
        """With `many`, also the parties that stand for several."""
        first = [("", default)]
        if self.owner and default.lower() != "the owner" and not many:
            first.append((self.owner, "the owner"))
        if many:
            first.append((ANYONE, "Anyone, even without an account"))
        named = [choice for choice in self.organisations.items() if choice[0] != self.owner]
        groups = [(iri, capitalised(name)) for iri, name in self.groups.items() if many]
        return [("", first), ("Verified groups", groups), ("Organisations", named)]

    def actions(self, role: str) -> Groups:
        """For a right, a duty, a promise or a shaping."""
        if role == "shaping":
            return [("", [(name, label) for name, (label, _) in SHAPES.items()])]
        usual = _USUAL_ACTIONS[role].split()
        others = [
            name
            for iri in ACTIONS.keys() - RETIRED
            if (name := name_of(iri)) not in usual and not iri.startswith(ACD)
        ]
        own = [name_of(iri) for iri in self.definitions.actions]

        def labelled(names: Iterable[str]) -> Choices:
            return [(name, self.verb(name, role)) for name in names]

        return [
            ("", labelled(usual)),
            ("From your profiles", labelled(own)),
            ("Others", sorted(labelled(others), key=lambda choice: choice[1])),
        ]

    def verb(self, name: str, role: str) -> str:
        iri = current(name)
        if name == "modify" and role == "promise":
            return "update the dataset"
        if iri not in ACTIONS:
            return self.definitions.labels.get(iri) or words(iri)
        return _VERBS.get(name) or ACTIONS[iri].verb.format(it="the dataset", party="")

    def operand(self, name: str) -> Operand | None:
        return self.definitions.known_operand(name) if name.strip() else None

    def wording(self, name: str, refines: str = "") -> str:
        if (name, refines) == ("elapsedTime", "modify"):
            return "the time between updates"
        if name == "acd:column" and refines in SHAPES:
            return SHAPES[refines][1]
        operand = self.operand(name)
        return _WORDING.get(name) or (operand.wording if operand else name)

    def operands(self, refines: str = "") -> Groups:
        """Of a condition; or of a refinement of that action."""
        usual = [each.operand for each in DETAILS.get(refines, [])] or _USUAL_OPERANDS.split()
        if refines in SHAPES:
            names = map(column_operand, self.columns) if usual == [""] else usual
            return [("", [(name, self.wording(name, refines)) for name in names])]
        others = [
            name
            for each in OPERANDS.values()
            if each.source == "declared" and each.iri != fields.PAY_AMOUNT
            if (name := name_of(each.iri)) not in usual
        ]
        own = map(name_of, self.definitions.operands)
        measured = [] if refines else _MEASURED.split()
        groups = (
            ("", usual),
            ("The dataset's latest measurements", measured),
            ("From your profiles", own),
            ("Others", others),
        )
        return [(title, [(n, self.wording(n, refines)) for n in names]) for title, names in groups]

    def operators(self, operand: Operand, chosen: str = "", of_period: bool = False) -> Choices:
        """The one chosen takes the place of any that reads the same."""
        if of_period:
            usual = [*"isPartOf gt lt lteq gteq isNoneOf".split(), chosen]
            readings = {f"is {FROM_PERIOD[name]}": name for name in usual if name in FROM_PERIOD}
            return [(name, wording) for wording, name in readings.items()]
        type = fields.type_of(operand)
        names = [name for name in _OPERATORS[type].split() if name in operand.operators]
        by_wording = {relation(type, name): name for name in names}
        if chosen in operand.operators:
            by_wording[relation(type, chosen)] = chosen
        return [(name, wording) for wording, name in by_wording.items()]

    def values(self, operand: Operand) -> Groups:
        """Empty where the value is typed."""
        if operand.type == "region":
            return [("Your regions", _labelled(self.definitions.regions)), *_regions()]
        if operand.type == "time":
            return [("Your periods", _labelled(self.definitions.periods))]
        if operand.type == "purpose":
            definitions = self.definitions
            own = [
                (iri, definitions.labels.get(iri) or words(iri))
                for iri in definitions.broader
                if any(
                    each.removeprefix(ACD) in PURPOSES
                    for each in reachable(iri, lambda name: definitions.parents(name, "purpose"))
                )
            ]
            built_in = [(name, label) for name, (label, _) in PURPOSES.items()]
            return [("", built_in), ("From your profiles", own)]
        known = self.industries if operand.name == "industry" else ()
        known = self.columns if operand.iri in COLUMN_NAMERS else known
        return [("", [(name, name) for name in known])] if known else []

    def first_details(self, action: str) -> list[Condition]:
        names = [
            each.operand for n, each in enumerate(DETAILS.get(action, [])) if not n or each is _K
        ]
        return [self.new_condition(name, action) for name in names]

    def new_condition(self, name: str, refines: str = "") -> Condition:
        for each in DETAILS.get(refines, []):
            if each.operand == name:
                return Condition(name, each.operator, list(each.values), each.unit)
        operand = self.operand(name)
        if not operand:
            return Condition(name)
        unit = "days" if operand.type == "duration" else ""
        return Condition(name, self.operators(operand)[0][0], [""], unit)
