import itertools
from concurrent.futures import ThreadPoolExecutor

import pytest

from policies.odrl import Engine, read_policy
from policies.reasoning import compare, find_conflicts
from policies.reasoning.solver import Solver
from tests.support.odrl import constraint, duty, may, may_not, policy, rule, when

ANN, BOB = "odrl:assignee <urn:x:ann>", "odrl:assignee <urn:x:bob>"
MARKETING = when("purpose", "isA", '"marketing"')
EXCLUSIVE = duty("ensureExclusivity")


def before(day):
    return when("dateTime", "lt", f'"{day}"')


def since(day):
    return when("dateTime", "gteq", f'"{day}"')


def promise(*tests, more=()):
    refinements = ", ".join(
        constraint(*test).replace("odrl:" + test[0], "acd:" + test[0]) for test in tests
    )
    action = f"odrl:action [ rdf:value acd:provide ; odrl:refinement {refinements} ]"
    return f"odrl:obligation [ {' ; '.join([action, *more])} ]"


def every(duration):
    often = constraint("elapsedTime", "lt", f'"{duration}"')
    return f"odrl:obligation [ odrl:action [ rdf:value odrl:modify ; odrl:refinement {often} ] ]"


def check(*rules, conflict="prohibit", about="", **options):
    return find_conflicts([read_policy(policy(*rules, conflict=conflict) + about)], **options)


def faults(findings):
    return [(each.kind, each.severity) for each in findings if each.severity != "note"]


def test_a_conflict_names_both_rules_and_its_witness_is_denied():
    terms = read_policy(
        policy(may("use", before("2030-01-01")), may_not("print", MARKETING), conflict=None)
    )
    [finding] = find_conflicts([terms])
    assert (finding.kind, finding.severity, finding.rules) == ("conflict", "error", terms.rules)
    assert finding.message == (
        "“Anyone may use any asset before 1 January 2030 (UTC)” and “Nobody may print any asset "
        "for marketing” can both apply, and the terms do not say which wins. For example, when "
        "someone asks to print an asset while the time is 31 December 2029, 00:00 UTC and the "
        "purpose is marketing. Add a condition that keeps them apart, or `odrl:conflict "
        "odrl:prohibit` to the policy to let the prohibition win."
    )
    decision = Engine([terms]).decide(finding.witness.request)
    assert not decision
    assert all(report.active for report in decision.rules)


@pytest.mark.parametrize(
    ("rules", "expected"),
    [
        ([may("use"), may_not("distribute")], []),
        ([may("read"), may_not("use")], [("overridden", "error")]),
        (
            [
                may("read"),
                may_not("read", before("2030-01-01")),
                may_not("use", since("2030-01-01")),
            ],
            [("overridden", "error")],
        ),
        ([may("read", since("2031-01-01"), before("2030-01-01"))], [("never-applies", "error")]),
        (
            [may("read", when("count", "gt", 3), when("count", "lt", 4))],
            [("never-applies", "error")],
        ),
        ([may("read", when("payAmount", "gt", 3), when("payAmount", "lt", 4))], []),
        (
            [may("use", when("meteredTime", "gt", '"P2D"'), when("elapsedTime", "lt", '"P1D"'))],
            [("never-applies", "error")],
        ),
        ([may("use"), may("read", MARKETING)], [("redundant", "warning")]),
        ([may("use", duty("attribute")), may("read")], []),
        ([may("read", duty("attribute")), may_not("attribute")], [("prohibited-duty", "error")]),
        ([rule("obligation", "delete"), may_not("use")], [("prohibited-duty", "error")]),
        ([rule("obligation", "play"), may_not("display")], []),
        ([rule("obligation", "delete", ANN), may_not("delete", BOB)], []),
        # It can be done in time, after the prohibition has ended.
        (
            [
                rule("obligation", "delete", before("2031-01-01")),
                may_not("delete", before("2030-01-01")),
            ],
            [],
        ),
        (
            [
                rule("obligation", "delete", before("2030-01-01")),
                may_not("delete", before("2031-01-01")),
            ],
            [("prohibited-duty", "error")],
        ),
        (
            [rule("obligation", "delete"), may_not("delete", MARKETING)],
            [("prohibited-duty", "warning")],
        ),
        # Where the duty is prohibited, so is the use that would give rise to it.
        ([may("read", duty("attribute")), may_not("use", MARKETING)], []),
        (
            [may_not("sell", "odrl:remedy [ odrl:action odrl:inform ]"), may_not("inform")],
            [("prohibited-duty", "error")],
        ),
        (
            [rule("obligation", "delete", since("2031-01-01"), before("2030-01-01"))],
            [("impossible-duty", "error")],
        ),
        ([promise(("completeness", "gt", 1))], [("impossible-duty", "error")]),
        ([every("PT0S")], [("impossible-duty", "error")]),
        ([every("P1D"), may_not("modify")], [("prohibited-duty", "error")]),
        ([every("P1D"), every("P7D")], [("redundant", "warning")]),
        (
            [promise(("rowCount", "gteq", 100)), promise(("rowCount", "lt", 10))],
            [("impossible-duty", "error")],
        ),
        (
            [
                promise(("rowCount", "gteq", 100), more=[since("2030-01-01"), MARKETING]),
                promise(("rowCount", "lt", 10), more=[when("purpose", "eq", '"education"')]),
            ],
            [],
        ),
        (
            [
                promise(("rowCount", "gteq", 100), more=[since("2030-01-01")]),
                promise(("rowCount", "lt", 10), more=[before("2030-01-01")]),
            ],
            [],
        ),
        (
            [
                promise(("completeness", "gt", 0.9), ("column", "eq", '"a"')),
                promise(("completeness", "lt", 0.1), ("column", "eq", '"b"')),
            ],
            [],
        ),
        ([may("use", ANN, EXCLUSIVE), may("read", BOB)], [("exclusive", "error")]),
        (
            [
                may("use", ANN, EXCLUSIVE, before("2030-01-01")),
                may("use", BOB, since("2030-01-01")),
            ],
            [],
        ),
        ([may("read", ANN, EXCLUSIVE), may("print", BOB)], []),
        *(
            (
                [
                    may("use", ANN, EXCLUSIVE, when(own, "lteq", 3)),
                    may("read", BOB, when(own, "gt", 5)),
                ],
                [("exclusive", "error")],
            )
            for own in ("count", "payAmount")
        ),
    ],
)
def test_each_kind_of_fault_is_found_and_its_near_miss_is_not(rules, expected):
    findings = check(*rules)
    assert faults(findings) == expected
    assert all(each.witness and each.example.endswith(".") for each in findings)


def test_an_implied_action_conflicts_with_its_prohibition():
    about = " odrl:print odrl:implies odrl:reproduce ."
    [finding] = check(may("print"), may_not("reproduce"), conflict=None, about=about)
    assert (finding.severity, finding.witness.action) == ("error", "reproduce")


def test_a_month_is_as_long_as_the_calendar_makes_it():
    within, after = when("elapsedTime", "lt", '"P1M"'), when("elapsedTime", "gteq", '"P30D"')
    [finding] = check(may("read", within), may_not("read", after), conflict=None)
    assert finding.witness.context["elapsedTime"].endswith("/P30D")
    after = when("elapsedTime", "gteq", '"P31D"')
    assert check(may("read", within), may_not("read", after), conflict=None) == []


def pigeons(count):
    """Each operand differs from every other, with one value too few. Hard for any solver."""
    holes = range(count - 1)
    somewhere = [
        when(f"x{p}", "isAnyOf", ", ".join(f'"h{h}"' for h in holes)) for p in range(count)
    ]
    apart = [
        "odrl:constraint [ odrl:or ("
        + " ".join(constraint(f"x{p}", "neq", f'"h{h}"') for p in pair)
        + ") ]"
        for pair in itertools.combinations(range(count), 2)
        for h in holes
    ]
    return may("read", *somewhere, *apart)


def test_a_time_out_is_unknown_and_never_no_conflict():
    assert faults(check(pigeons(4))) == [("never-applies", "error")]
    hard = read_policy(policy(pigeons(14)))
    [finding] = find_conflicts([hard], timeout=1)
    assert (finding.kind, finding.severity, finding.witness) == ("unknown", "error", None)
    assert compare(hard, read_policy(policy(may("read"))), timeout=1).relation == "unknown"


def test_a_reference_is_unknown():
    text = policy(may("read", when("count", "lt", "<urn:x:limit>")))
    referring = read_policy(text.replace("rightOperand", "rightOperandReference"))
    assert [each.kind for each in find_conflicts([referring])] == ["unknown"]
    assert compare(referring, referring).relation == "unknown"


def test_rules_on_different_assets_or_parties_never_reach_the_solver(monkeypatch):
    asked, solve = [], Solver.solve
    monkeypatch.setattr(Solver, "solve", lambda self, f: asked.append(f) or solve(self, f))
    for role in ("target", "assignee"):
        rules = [(may, may_not)[n % 2]("use", f"odrl:{role} <urn:x:{n}>") for n in range(100)]
        assert (check(*rules), asked) == ([], [])
        assert len(check(*rules, may_not("print", f"odrl:{role} <urn:x:0>"))) == 1
        assert asked
        asked.clear()


def test_threads_do_not_disturb_each_other():
    with ThreadPoolExecutor(4) as pool:
        results = list(pool.map(lambda n: faults(check(pigeons(3 + n % 3))), range(12)))
    assert results == [[("never-applies", "error")]] * 12


def test_a_duty_narrows_a_permission_whatever_it_is_called():
    def paying(amount):
        fee = constraint("payAmount", "eq", amount)
        action = f"[ rdf:value odrl:compensate ; odrl:refinement {fee} ]"
        return read_policy(
            policy(may("read", f"odrl:duty [ odrl:uid <urn:x:fee> ; odrl:action {action} ]"))
        )

    free = read_policy(policy(may("read")))
    assert compare(paying(5), free).relation == "narrower"
    assert compare(paying(5), paying(5)).relation == "equivalent"
    assert compare(paying(5), paying(500)).relation == "overlapping"


def test_a_request_lies_inside_an_offer_only_with_its_obligations():
    offer = read_policy(policy(may("use"), rule("obligation", "attribute")))
    owing = compare(read_policy(policy(may("read"), rule("obligation", "attribute"))), offer)
    free = compare(read_policy(policy(may("read"))), offer)
    assert (owing.relation, owing.obligations) == ("narrower", ([], []))
    assert (free.relation, list(map(len, free.obligations))) == ("narrower", [0, 1])
