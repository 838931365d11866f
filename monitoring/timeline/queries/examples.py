"""The queries that the page offers to start from."""

from typing import NamedTuple


class Example(NamedTuple):
    title: str
    query: str
    # Empty for one that asks the timeline.
    facts: str = ""


EXAMPLES = {
    "falling": Example(
        "The row count fell three checks running",
        """SELECT ?dataset ?rows ?rows' ?start ?end
NEXT 3 {
  ?dataset tl:rowCount ?rows
  RIGID ?dataset
  LIKELY ?rows FALLS
}
LAST 90 days""",
    ),
    "measurements": Example(
        "What was last measured",
        """SELECT ?dataset ?measure ?value ?time
WHERE {
  ?measure rdfs:subPropertyOf tl:measurement .
  LATEST ?dataset ?measure ?value AT ?time
}
ORDER BY ?dataset ?measure
LIMIT 500""",
    ),
    "denials": Example(
        "The latest denials",
        """SELECT ?decision ?dataset ?consumer ?time
WHERE {
  ?decision a tl:Denial AT ?time ;
            tl:dataset ?dataset ;
            tl:consumer ?consumer
}
ORDER BY ?time DESC
LIMIT 100""",
    ),
    "revoked": Example(
        "Agreements that were live until they were revoked",
        """SELECT ?agreement ?dataset ?start ?end
WHILE {
  ?dataset tl:hasAgreement ?agreement
  RIGID ?dataset, ?agreement
}
UNTIL { ?agreement tl:status "revoked" }""",
    ),
    "unused": Example(
        "Live agreements without a delivery",
        """SELECT ?agreement ?dataset ?consumer
WHERE {
  ?dataset tl:hasAgreement ?agreement .
  ?agreement tl:consumer ?consumer
  NOT { ?delivery a tl:Delivery ; tl:under ?agreement }
}""",
    ),
    "ferry": Example(
        "On facts of your own: a ferry speeds up until it docks",
        """SELECT ?ferry ?knots ?knots' ?start ?end
NEXT 2 {
  LATEST ?ferry :speed ?knots
  RIGID ?ferry
  LIKELY ?knots RISES
}
UNTIL { ?ferry :state "docked" }""",
        """# sign, subject, predicate, object, time
+ heron speed 4 1
+ heron speed 7 2
+ heron speed 11 3
+ heron state "docked" 4
+ tern speed 9 1
+ tern speed 6 2
+ tern speed 8 3
+ tern state "docked" 4""",
    ),
}
