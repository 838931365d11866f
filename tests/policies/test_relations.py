import json

import pytest

from accordata.cli import main
from policies import relations
from policies.odrl import PolicyError

CYCLE = [["a", ["<", "m"], "b"], ["b", ["<"], 3], ["3", ["m"], "a"]]
BODY = {"calculus": "allen", "constraints": [["x", ["d"], "a"], *CYCLE]}
CSP = "2 # cycle\n0 1 ( TPP NTPP )\n1 2 (TPP)\n\n2 0 ( EQ tpp )\n.\n"


@pytest.fixture
def check(tmp_path, capsys):
    def run(text, *options, encoding="utf-8"):
        (path := tmp_path / "network").write_bytes(text.encode(encoding))
        status = main(["relations", "check", str(path), *options])
        return status, "".join(capsys.readouterr())

    return run


def test_the_route_and_the_command_agree(owner, check):
    answer = owner.post("engine/relations/", 200, **BODY)
    assert answer == {"consistent": False, "conflict": CYCLE, "minimal": True}
    status, printed = check(json.dumps(BODY), "--json")
    assert (status, json.loads(printed)) == (1, answer)
    for constraints in ([], CYCLE[:2]):
        answer = owner.post("engine/relations/", 200, calculus="allen", constraints=constraints)
        assert answer == {"consistent": True, "conflict": [], "minimal": True}
    refused = owner.post("engine/relations/", 400, calculus="point", constraints=CYCLE)
    assert refused["detail"] == "Constraint 1: point has no relation “m”. It has < = >."
    owner.post("engine/relations/", 400, calculus="rcc23", constraints=[])
    owner.post("engine/relations/", 400, calculus="point", constraints=[None])


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
def test_a_csp_file(check, encoding):
    status, printed = check(CSP.replace("\n", "\r\n"), encoding=encoding)
    assert status == 1
    assert printed.splitlines()[:2] == [
        "Inconsistent. These cannot all hold:",
        "  0 ( TPP NTPP ) 1",
    ]


def test_a_file_of_several_networks(check):
    assert check("1\n0 1 (PO)\n.\n1 # b\n.") == (0, "Network 1: Consistent.\nb: Consistent.\n")
    status, printed = check(f"1 # fine\n0 1 (PO)\n.\n{CSP}", "--json")
    verdicts = [(each["name"], each["consistent"]) for each in json.loads(printed)["networks"]]
    assert (status, verdicts) == (1, [("fine", True), ("cycle", False)])


def test_no_relation_at_all_cannot_hold():
    assert relations.check("rcc5", [["a", [], "b"]])["conflict"] == [["a", [], "b"]]


@pytest.mark.parametrize(
    ("text", "options", "message"),
    [
        ("", [], "holds no network"),
        ("0 1 (<)\n.", [], "Line 1 is “0 1 (<)”, but a network starts with its highest node"),
        ("1\n0 2 (<)\n.", [], "the header makes 1 the highest node"),
        ("1\n0 1 <\n.", [], "Line 2 is “0 1 <”, but expected a constraint"),
        ("1\n0 1 (<)\n", [], "cut short"),
        ("1\n0 1 (m o)\n0 1 (PO)\n.", [], "Line 3: allen has no relation “PO”"),
        (CSP, ["--calculus", "rcc5"], "Line 2: rcc5 has no relation “TPP”"),
        (CSP, ["--calculus", "rcc"], "one of point, allen, rcc5, rcc8"),
        (CSP, ["--timeout", "nan"], "more than 0"),
        (CSP, ["--timeout", "1e-12"], "could not be decided"),
        ("\0\1\2\0\0", [], "not text"),
        ('{"calculus": ', [], "not JSON"),
        ("[]", [], "Give an object"),
        ('{"constraints": []}', [], "The calculus must be"),
        (json.dumps(BODY), ["--calculus", "point"], "is allen, not point"),
        ('{"calculus": "point", "constraints": {}}', [], "must be a list"),
        ('{"calculus": "point", "constraints": [["a", "<", "b"]]}', [], "Constraint 1 must be"),
        ('{"calculus": "point", "constraints": [[true, ["<"], 1]]}', [], "Constraint 1 must be"),
        ('{"calculus": "point", "constraints": [[0, [[]], 1]]}', [], "has no relation"),
    ],
)
def test_unusable_input(check, text, options, message):
    status, printed = check(text, *options)
    assert status == 2
    assert message in printed


def test_the_limits():
    with pytest.raises(PolicyError, match="2,001 nodes; the limit is 2,000"):
        relations.check("point", [[n, ["<"], n + 1] for n in range(2000)])
    with pytest.raises(PolicyError, match="100,001 constraints; the limit is 100,000"):
        relations.check("point", [[0, ["<"], 1]] * 100_001)
