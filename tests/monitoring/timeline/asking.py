"""TQL on a text of facts, with the answers as people read them."""

from monitoring.timeline.facts.spelling import spelled
from monitoring.timeline.queries.answers import SuppliedFacts
from monitoring.timeline.tql.budget import Limits


def lines(result):
    return [" ".join(spelled(t, result.prefixes) or "-" for t in row) for row in result.answer.rows]


def ask(query, facts, **limits):
    found = lines(SuppliedFacts(facts, Limits(**limits)).ask(query))
    return found if "ORDER BY" in query else sorted(found)


def frames(*scenes):
    """Each scene's statements hold at its own time alone, from 1 on."""
    return "\n".join(
        f"+ {each} {time}\n- {each} {time + 1}"
        for time, scene in enumerate(scenes, 1)
        for each in scene
    )
