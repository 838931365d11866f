import pytest
from django.core.management import call_command
from django.test import Client

from core.models import AnsweredRequest


def test_an_error_is_a_problem_document_that_names_the_field(owner):
    response = owner.send("POST", "datasets/", {"description": "No title"})
    assert response["Content-Type"] == "application/problem+json"
    assert response.json() == {
        "type": "about:blank",
        "title": "Bad Request",
        "status": 400,
        "detail": "title: This field is required.",
        "errors": [{"field": "title", "message": "This field is required."}],
    }


def test_an_unknown_field_is_refused_and_not_dropped(owner):
    detail = owner.post("datasets/", 400, title="Levels", visiblity="private")["detail"]
    assert detail.startswith("visiblity: There is no such field. The fields are: title,")


@pytest.mark.parametrize(
    ("body", "status", "cause"),
    [
        (b'{"title": ', 400, "not valid JSON"),
        (b"[]", 400, "must be a JSON object"),
        (b'{"title": NaN}', 400, "not valid JSON"),
        (rb'{"title": "a\u0000b"}', 400, "zero character"),
        (rb'{"title": "\ud800"}', 400, "surrogates"),
        (b'{"title": "a", "title": "b"}', 400, "“title” twice"),
        (b"[" * 100_000, 400, "nested deeper than 64"),
        (b'{"title": "' + b"x" * 5_000_000 + b'"}', 413, "5,000,000 bytes"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_an_unreadable_body_names_its_cause(owner, body, status, cause):
    client = Client(headers=owner.authorisation)
    response = client.post("/api/v1/datasets/", body, "application/json")
    assert (response.status_code, response.json()["status"]) == (status, status)
    assert cause in response.json()["detail"]


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "cp1252"])
def test_a_body_saved_on_windows_reads_like_a_clean_one(owner, encoding):
    body = '{"title": "Zürich"}'.encode(encoding)
    response = Client(headers=owner.authorisation).post(
        "/api/v1/datasets/", body, "application/json"
    )
    assert response.json()["title"] == "Zürich"


def test_an_unknown_route_and_a_missing_token_are_problems_too(stranger):
    assert stranger.get("nothing/", 404)["title"] == "Not Found"
    assert "Bearer" in stranger.get("agreements/", 401)["detail"]


def test_a_list_is_paged(owner):
    for number in range(3):
        owner.draft(f"Dataset {number}")
    page = owner.get("datasets/?page_size=2")
    assert (page["count"], page["previous"], len(page["results"])) == (3, None, 2)
    assert page["next"].endswith("page=2&page_size=2")


def keyed(party, path, key="one", **request):
    return party.send("POST", path, headers={"Idempotency-Key": key}, **request)


def test_a_repeated_post_is_done_once(owner):
    first, second = (keyed(owner, "datasets/", body={"title": "Levels"}) for _ in range(2))
    assert (second.status_code, second.json()) == (201, first.json())
    assert second["Idempotent-Replayed"] == "true"
    assert owner.get("datasets/")["count"] == 1


def test_a_key_belongs_to_one_request_of_one_account(owner, consumer):
    path = f"datasets/{owner.draft()['id']}/distributions/"
    assert keyed(owner, path, file=("a.csv", b"1")).json()["newest_version"]["size"] == 1
    assert keyed(owner, path, file=("a.csv", b"1")).status_code == 201
    assert keyed(owner, path, file=("a.csv", b"2")).status_code == 422
    assert keyed(consumer, "datasets/", body={"title": "Mine"}).status_code == 201


def test_a_failed_request_frees_its_key(owner):
    assert keyed(owner, "datasets/", body={"title": ""}).status_code == 400
    assert keyed(owner, "datasets/", body={"title": "Levels"}).status_code == 201


def test_a_replay_does_not_keep_or_show_a_secret_again(owner):
    first, second = (keyed(owner, "tokens/", body={"name": "Import"}).json() for _ in range(2))
    assert second == first | {"token": None}
    assert first["token"] not in str(list(AnsweredRequest.objects.values()))


def test_the_rate_limit_counts_each_account_on_its_own(owner, consumer, settings, time_machine):
    time_machine.move_to("2030-01-01 10:00:15+00:00", tick=False)
    settings.ACCORDATA_RATE_LIMIT = 2
    assert [owner.send("GET", "datasets/").status_code for _ in range(3)] == [200, 200, 429]
    assert owner.browser.get("/")["Retry-After"] == "45"
    consumer.get("datasets/")
    time_machine.shift(45)
    owner.get("datasets/")


def test_the_openapi_schema_is_valid_and_complete(stranger, tmp_path):
    call_command("spectacular", validate=True, fail_on_warn=True, file=tmp_path / "schema.yaml")
    assert "/api/v1/agreements/{id}/data/" in stranger.get("schema/")["paths"]
