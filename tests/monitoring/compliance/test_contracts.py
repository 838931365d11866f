import json

import jsonschema
import pytest
import yaml

from monitoring.compliance.contracts.importing import imported
from monitoring.compliance.contracts.parsing import parse
from tests.support import odrl
from tests.support.needs import shared
from tests.support.odrl import or_else, policy, provides

CONTRACT = """
apiVersion: v3.1.0
kind: DataContract
name: Orders
team: {name: Sales}
schema:
  - name: orders
    quality: [{metric: rowCount, mustBeBetween: [1, 10]}]
    properties:
      - {name: id, logicalType: string, primaryKey: true, logicalTypeOptions: {pattern: '^O\\d'}}
      - name: country
        logicalType: string
        quality:
          - metric: invalidValues
            arguments: {validValues: [NO, SE]}
            mustBeLessThan: 50
            unit: percent
          - {type: sql, query: select 1, mustBe: 0}
  - name: customers
slaProperties:
  - {property: frequency, value: 1, unit: d}
  - {property: retention, value: 3, unit: y}
"""


def exported(owner, policy, format="odcs", expect=200):
    found = owner.get(f"data-contracts/{policy}/?as={format}", expect)
    if format == "odcs":
        schema = shared("data/catalog/odcs/schema/odcs-json-schema-v3.1.0.json").read_text()
        jsonschema.Draft201909Validator(json.loads(schema)).validate(
            yaml.safe_load(found["document"])
        )
    return found


def _columns(tables):
    """Without the quality rules, whose order is not kept."""
    return [{**c, "quality": None} for table in tables or () for c in table.get("properties", ())]


def test_the_standards_examples_import_can_be_offered_and_export_validly(owner):
    files = sorted(shared("data/catalog/odcs/examples").rglob("*.yaml"))
    assert len(files) == 18
    for file in files:
        made = owner.upload("data-contracts/", file.read_bytes(), file.name)
        owner.post("offers/", dataset=owner.draft()["id"], policies=[made["policy"]])
        first = exported(owner, made["policy"])["document"]
        again = owner.post("data-contracts/", document=first)
        second = exported(owner, again["policy"])["document"]
        parts = [
            [yaml.safe_load(each).get(n) for n in ("schema", "slaProperties")]
            for each in (first, second)
        ]
        assert parts[0][1] == parts[1][1], file.name
        assert _columns(parts[0][0]) == _columns(parts[1][0]), file.name
        lost = [each for each in again["left_out"] if each not in made["left_out"]]
        assert set(lost) <= {"id", "version", "status"}, file.name


@pytest.mark.parametrize(
    ("data", "broken"),
    [
        (b"id,country,note\nO1a,NO,\nO2,SE,\nO3,DK,\n", []),
        (b"id,country\nO1,NO\nO1,SE\n", ["The validity of “id” is 50%."]),
        (b"id,country\nO1,NO\nxO2,SE\n", ["The validity of “id” is 50%."]),
        (b"id,country\nO1,DK\n", ["The number of rows is 1.", "The validity of “country” is 0%."]),
    ],
)
def test_an_imported_contract_is_enforced(after, owner, data, broken):
    made = owner.upload("data-contracts/", CONTRACT.encode("utf-16"), "orders.yaml")
    assert made["left_out"] == [
        "The table “customers”: a policy is about one table",
        "The sql rule on “country”: only the library's metrics can be measured",
        "The service level “retention”: it cannot be measured as it is given",
        "team",
    ]
    dataset = owner.publish(data=data).dataset
    owner.post("offers/", dataset=dataset, policies=[made["policy"]])
    after()
    found = owner.get(f"datasets/{dataset}/compliance/")["obligations"]
    assert len(found) == 5
    assert sorted(each["explanation"] for each in found if each["state"] != "met") == broken


def test_a_table_schema_goes_in_and_out_unchanged(owner):
    file = shared("data/catalog/frictionless/schema-valid.json")
    with file.open("rb") as stream:
        page = owner.browser.post("/policies/new/data-contract/", {"file": stream})
    made = page.context["imported"].policy
    assert (
        "with “id”, “name” and “age” as columns" in owner.browser.get(f"/policies/{made.id}/").text
    )
    download = owner.browser.get(f"/policies/{made.id}/data-contract/?as=table-schema")
    assert download.json() == json.loads(file.read_text())
    [table] = yaml.safe_load(exported(owner, made.id)["document"])["schema"]
    assert table["properties"][0].items() >= {"logicalType": "integer", "primaryKey": True}.items()


def test_an_export_lists_what_it_cannot_say(owner):
    rules = (
        provides(
            ("completeness", "gt", 0.975), ("column", "eq", '"a"'), more=[or_else("acd:suspend")]
        ),
        provides(("availability", "gteq", 0.999)),
        odrl.rule("obligation", "archive"),
    )
    found = exported(owner, saved := owner.save_policy("provision", policy(*rules)))
    said = yaml.safe_load(found["document"])
    assert said["slaProperties"] == [{"property": "availability", "value": 99.9, "unit": "percent"}]
    assert said["schema"][0]["properties"][0]["quality"] == [
        {"metric": "nullValues", "mustBeLessThan": 2.5, "unit": "percent"}
    ]
    assert sorted(each[:22] for each in found["left_out"]) == [
        "The consequences of: T",
        "The owner must archive",
    ]
    assert "no schema" in exported(owner, saved, "table-schema", 400)["detail"]


@pytest.mark.parametrize(
    ("document", "cause"),
    [
        ("a: [1", "Line 1"),
        ('{"fields": [}', "column 13"),
        ("kind: DataContract\napiVersion: v2.2.0", "of v3"),
        ("kind: DataContract\napiVersion: v3.1.0\nschema: orders", "a list of objects"),
        ('{"fields": [{"name": "a", "type": "text"}]}', "The type of “a”"),
        (CONTRACT + "schema: []", "Line 23: An object has “schema” twice"),
        ("fields:\n- name: a\n  'name': b", "Line 3: An object has “name” twice"),
        ('{"fields": [{"name": "a", "type": "date", "type": "any"}]}', "has “type” twice"),
        ('{"\\ud800": 1, "\\ud800": 2}', "has “?” twice"),
        ("a: &a [*a]", "levels deep"),
        ("a: !!bool x", "neither JSON nor YAML"),
        ("a: !!timestamp x", "neither JSON nor YAML"),
        ('name: "\\ud800"', "half of a character"),
        ('{"fields": [{"name": "a", "constraints": {"minimum": NaN}}]}', "NaN or infinite"),
    ],
)
def test_a_bad_contract_is_refused_with_its_cause(owner, document, cause):
    assert cause in owner.post("data-contracts/", 400, document=document)["detail"]


def test_a_key_may_replace_one_that_is_merged_in():
    said = parse("a: {b: &b {<<: {type: date, unique: true}, type: time}}\nc: {<<: *b, type: any}")
    assert said["a"]["b"] == {"type": "time", "unique": True}
    assert said["c"] == {"type": "any", "unique": True}


def contract(columns="{name: a}", levels=""):
    tables = f"[{{name: t, properties: [{columns}]}}, {{name: u}}]"
    return f"kind: DataContract\napiVersion: v3.1.0\nschema: {tables}\nslaProperties: [{levels}]"


def invalid(arguments, bound="mustBe: 0"):
    return f"quality: [{{metric: invalidValues, arguments: {{{arguments}}}, {bound}}}]"


PATTERN = "logicalTypeOptions: {pattern: x}"
MOSTLY = invalid("validValues: [x, y]", "mustBeLessThan: 60, unit: percent")


@pytest.mark.parametrize(
    ("said", "listed"),
    [
        ({"columns": "{name: a, required: always}"}, "schema.properties.required"),
        ({"columns": f"{{name: a, unique: true, {MOSTLY}}}"}, "“unique” of “a”: it holds only"),
        ({"columns": f"{{name: a, {invalid('validValues: x')}}}"}, "“validValues” cannot"),
        ({"columns": f"{{name: a, {invalid('', 'mustBeBetween: 5')}}}"}, "needs a bound"),
        (
            {"columns": f"{{name: a, {PATTERN}, {invalid('pattern: y')}}}"},
            "one pattern",
        ),
        ({"levels": "{property: availability, value: 24, unit: h}"}, "“availability”"),
        ({"levels": "{property: frequency, value: 1, unit: d, element: u.b}"}, "another table"),
    ],
)
def test_what_would_change_its_meaning_is_listed(said, listed):
    [_, found] = imported(contract(**said)).left_out
    assert listed in found


@pytest.mark.parametrize(
    ("columns", "data", "breaches"),
    [
        ("{name: a, required: yes}, {name: b}", b"a,b\n,1\nx,2\n", 1),
        (f"{{name: a, required: true, {invalid('validValues: [NA]')}}}", b"a,b\nNA,1\nNA,2\n", 0),
        (
            f"{{name: a, primaryKey: true, {MOSTLY}}}, {{name: b, primaryKey: true}}",
            b"a,b\nx,1\nx,1\n",
            1,
        ),
    ],
)
def test_a_columns_rules_keep_their_meaning(after, owner, columns, data, breaches):
    made = owner.post("data-contracts/", document=contract(columns))
    owner.post("offers/", dataset=owner.publish(data=data).dataset, policies=[made["policy"]])
    after()
    assert owner.get("breaches/")["count"] == breaches


def test_a_tiny_number_is_not_written_out():
    rule = "quality: [{metric: rowCount, mustBeGreaterThan: 1e-9999999}]"
    assert len(imported(contract(f"{{name: a, {rule}}}")).document) < 2000


def test_an_export_says_where_it_is_stricter_than_the_policy(owner):
    mostly = invalid("pattern: x", "mustBeLessThan: 5, unit: percent")
    columns = f"{{name: a, logicalType: string, {mostly}}}, {{name: b, required: true}}"
    made = owner.post("data-contracts/", document=contract(columns))
    [found] = exported(owner, made["policy"])["left_out"]
    assert "cells of “a” may break its rules" in found


def test_a_name_loses_its_control_characters(owner):
    made = owner.post("data-contracts/", document=contract() + '\nname: "Orders\\0"')
    assert owner.get(f"policies/{made['policy']}/")["name"] == "Orders"
