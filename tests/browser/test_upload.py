"""An operator's upload, from the drop to the queue, by keyboard and on a phone."""

from playwright.sync_api import expect

from monitoring.models import Analysis
from tests.support.factories import make_site, make_structure, make_user
from tests.support.usability import assert_usable, enter, follow
from tests.support.work import record_file


def test_a_dropped_file_with_other_column_names_is_mapped_and_queued(page, live_server):
    structure = make_structure(make_site())
    enter(page, live_server, make_user("operator", structure.site))
    page.goto(f"{live_server.url}/structures/{structure.pk}/upload/")
    assert_usable(page)
    dropped = page.evaluate_handle(
        """text => {
          const transfer = new DataTransfer();
          transfer.items.add(new File([text], "logger.csv"));
          return transfer;
        }""",
        record_file(["ch1", "ch2", "ch3"]).read().decode(),
    )
    page.dispatch_event(".dropzone", "drop", {"dataTransfer": dropped})
    expect(page.get_by_text("The record has no column 'a1'")).to_be_visible()
    page.get_by_label("Column of a1").select_option(label="ch3")
    page.get_by_role("button", name="Assign in order").click()
    page.get_by_text("Advanced").click()
    page.get_by_label("Method", exact=True).select_option("drift")
    page.get_by_label("Engine").select_option("filter")
    assert_usable(page)
    follow(page, page.get_by_role("button", name="Analyse"))

    analysis = Analysis.objects.get()
    columns = {sensor: column["name"] for sensor, column in analysis.reading["columns"].items()}
    assert columns == {"a1": "ch3", "a2": "ch1", "a3": "ch2"}
    assert (analysis.method, analysis.settings) == ("drift", {"engine": "filter"})
    for path in (f"structures/{structure.pk}/campaigns", f"campaigns/{analysis.campaign_id}"):
        page.goto(f"{live_server.url}/{path}/")
        expect(page.get_by_text("No worker is running")).to_be_visible()
        assert_usable(page)


def test_two_loggers_files_are_shifted_cut_and_made_the_baseline(page, live_server):
    structure = make_structure(make_site())
    enter(page, live_server, make_user("operator", structure.site))
    page.get_by_role("link", name="Town hall").click()
    page.get_by_role("link", name="Upload a record").first.click()
    files = {"low.csv": record_file(["a1", "a2"]), "<b>roof.csv": record_file(["a3"], seed=1)}
    page.get_by_label("Drop files here").set_input_files(
        [{"name": name, "mimeType": "text/csv", "buffer": f.read()} for name, f in files.items()]
    )
    page.get_by_role("button", name="Upload").click()
    expect(page.get_by_role("img", name="Sketch of")).to_have_count(3)
    page.get_by_text("Use part of the record").click()
    page.get_by_label("Shift <b>roof.csv by").fill("0.5")
    page.get_by_label("From (s)").fill("3")
    page.get_by_label("To (s)").fill("1")
    page.get_by_label("Use as baseline").check()
    page.get_by_role("button", name="Analyse").click()
    expect(page.get_by_text("The end must come after the start.")).to_be_visible()
    page.get_by_label("To (s)").fill("")
    page.get_by_role("button", name="Analyse").click()
    page.get_by_role("button", name="Cancel").click()
    expect(page.get_by_label("State of the analysis")).to_contain_text("Cancelled")

    reading = Analysis.objects.get().reading
    assert (reading["offsets"], reading["window"]) == ([0, 0.5], [3, None])
    page.get_by_role("link", name="Records").click()
    expect(page.locator("tbody .tag", has_text="baseline")).to_have_count(1)
