"""The one registry of left operands: what each is, where its value comes from, how it is said."""

import re
from dataclasses import dataclass
from functools import lru_cache
from typing import Literal, TypeAlias
from urllib.parse import unquote

from core.rdf.terms import local_name
from policies.odrl.iris import ACD, COLUMN, ODRL
from policies.odrl.vocabulary import COMPARISONS, OPERATORS, SET_OPERATORS, current

ValueType: TypeAlias = Literal[
    "time", "duration", "number", "purpose", "region", "event", "text", "any"
]
Source: TypeAlias = Literal["observed", "verified", "declared"]

_OPERATORS: dict[ValueType, tuple[str, ...]] = {
    **dict.fromkeys(("duration", "number"), (*COMPARISONS, "isAnyOf", "isNoneOf")),
    "time": (*COMPARISONS, "isAnyOf", "isNoneOf", "isPartOf"),
    **dict.fromkeys(("purpose", "region", "text"), ("eq", "neq", *SET_OPERATORS)),
    "event": OPERATORS,
    "any": OPERATORS,
}


@dataclass(frozen=True, slots=True)
class Operand:
    iri: str
    label: str
    type: ValueType
    source: Source
    # The subject of a sentence about it.
    wording: str

    @property
    def operators(self) -> tuple[str, ...]:
        return _OPERATORS[self.type]

    @property
    def name(self) -> str:
        """Short for ODRL's own, and otherwise the IRI."""
        return self.iri.removeprefix(ODRL)


def words(iri: str) -> str:
    """`payAmount` as "pay amount"."""
    name = unquote(local_name(iri)).replace("_", " ")
    return re.sub(r"(?<=[a-z])[A-Z](?=[a-z])", lambda capital: " " + capital[0].lower(), name)


def _table(
    namespace: str, source: Source, /, **rows: ValueType | tuple[ValueType, str]
) -> dict[str, Operand]:
    operands = {}
    for name, row in rows.items():
        type, wording = (row, f"the {words(name)}") if isinstance(row, str) else row
        label = wording.removeprefix("the ").partition(",")[0]
        operands[namespace + name] = Operand(namespace + name, label, type, source, wording)
    return operands


OPERANDS = {
    **_table(
        ODRL,
        "observed",
        count=("number", "the number of uses, this one included,"),
        dateTime=("time", "the time"),
        delayPeriod=("duration", "the time waited"),
        elapsedTime=("duration", "the time elapsed"),
        event="event",
        meteredTime=("duration", "the metered time of use"),
        timeInterval=("duration", "the time between uses"),
        version="any",
    ),
    **_table(
        ODRL,
        "verified",
        industry="text",
        spatial=("region", "the location"),
        spatialCoordinates=("text", "the geographic position"),
    ),
    **_table(
        ODRL,
        "declared",
        absolutePosition=("any", "the position"),
        absoluteSize=("any", "the size"),
        absoluteSpatialPosition=("any", "the position in space"),
        absoluteTemporalPosition=("any", "the position in the stream"),
        deliveryChannel="text",
        fileFormat="text",
        language="text",
        media=("text", "the medium"),
        payAmount=("number", "the amount paid"),
        percentage="number",
        product="text",
        purpose="purpose",
        recipient="text",
        relativePosition="any",
        relativeSize="any",
        relativeSpatialPosition=("any", "the relative position in space"),
        relativeTemporalPosition=("any", "the relative position in the stream"),
        resolution="number",
        systemDevice=("text", "the system or device"),
        unitOfCount=("text", "the unit of counting"),
        virtualLocation=("text", "the network location"),
    ),
    **_table(
        ACD,
        "observed",
        availability="number",
        column="text",
        completeness="number",
        distortion=("number", "the change to a number"),
        grace=("duration", "the grace time"),
        k=("number", "the size of each group"),
        markedShare=("number", "the share of rows marked"),
        mean=("text", "the averaged column"),
        rowCount=("number", "the number of rows"),
        schema="text",
        source=("text", "the source of observations"),
        sum=("text", "the summed column"),
        uniqueness="number",
        validity="number",
        window=("duration", "the period measured"),
    ),
}


@lru_cache(maxsize=4096)
def find_operand(name: str) -> Operand | None:
    """By IRI or short name. A table's columns are operands too."""
    iri = current(name)
    if iri.startswith(COLUMN):
        column = unquote(iri.removeprefix(COLUMN))
        return Operand(iri, column, "any", "observed", f"the column “{column}”")
    return OPERANDS.get(iri) or OPERANDS.get(iri.replace(ODRL, ACD))
