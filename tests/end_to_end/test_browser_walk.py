from playwright.sync_api import expect

from tests.support.browser import chromium, follow, press, sign_in, visit
from tests.support.instance import Instance, wait_for
from tests.support.needs import shared


def add_policy(page, kind, template):
    follow(page, f"New {kind} policy")
    follow(page, template)


def save_policy(page):
    press(page, "Review")
    press(page, "Publish policy")


def publish(page, weather):
    follow(page, "New dataset")
    page.get_by_label("Title", exact=True).fill("Seattle weather")
    page.get_by_label("Environment").check()
    press(page, "Save draft")
    page.get_by_label("File").set_input_files(weather)
    press(page, "Upload")
    follow(page, "Publish an offer")

    add_policy(page, "access", "Owner approves")
    save_policy(page)
    add_policy(page, "usage", "Research only")
    save_policy(page)
    add_policy(page, "provision", "Regular updates")
    page.get_by_label("Time elapsed", exact=True).fill("5")
    page.get_by_label("Unit", exact=True).select_option("seconds")
    save_policy(page)
    expect(page.get_by_role("checkbox", checked=True)).to_have_count(3)
    press(page, "Publish offer and dataset")
    expect(page.get_by_text("The offer is published.")).to_be_visible()


def request(page, purpose):
    page.get_by_label("Purpose", exact=True).select_option(label=purpose)
    press(page, "Accept terms and request")
    return page.get_by_role("status")


def test_publish_request_download_revoke_breach_and_verify(tmp_path):
    weather, complaints = shared("data/catalog/tables/weather.csv"), []
    with chromium() as browser, Instance(tmp_path) as instance, instance.serving():
        owner, consumer, auditor = (
            sign_in(visit(browser, instance.url, complaints), party.username, party.password)
            for party in map(
                instance.party, ("met", "lab", "audit"), ("admin", "member", "auditor")
            )
        )
        publish(owner, weather)
        dataset_page = owner.url

        consumer.get_by_label("Search datasets").fill("seat")
        press(consumer, "Search")
        follow(consumer, "Seattle weather")
        follow(consumer, "Request access")
        expect(request(consumer, "Marketing")).to_contain_text("Denied")
        follow(consumer, "Back to the offer")
        expect(request(consumer, "Research")).to_contain_text("Waiting for met")

        follow(owner, "Requests")
        follow(owner, "Seattle weather")
        press(owner, "Approve")
        consumer.reload()
        follow(consumer, "Open the agreement")
        with consumer.expect_download() as download:
            follow(consumer, "Download")
        assert download.value.suggested_filename == "weather.csv"
        assert download.value.path().read_bytes() == weather.read_bytes()

        follow(owner, "Open the agreement")
        follow(owner, "Revoke")
        owner.get_by_label("Reason").fill("The project has ended")
        press(owner, "Revoke agreement")
        expect(owner.get_by_text("with immediate effect")).to_be_visible()
        follow(consumer, "Download")
        expect(consumer.get_by_text("The project has ended")).to_be_visible()

        wait_for(lambda: "1 breach</a>" in consumer.goto(dataset_page).text(), "a breach")
        expect(consumer.get_by_text("Breached", exact=True).first).to_be_visible()

        follow(auditor, "Ledger")
        auditor.get_by_label("Outcome").select_option("Deny")
        press(auditor, "Filter")
        expect(auditor.get_by_role("heading", name="2 entries")).to_be_visible()
        follow(auditor, "Health")
        press(auditor, "Verify the ledger")
        asked = auditor.get_by_role("listitem").filter(has_text="audit,")
        expect(asked).to_contain_text("The ledger is intact", timeout=60_000)
    assert complaints == []
    assert "Traceback" not in instance.output
