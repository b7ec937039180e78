"""From an empty site to an answer, on real records, through the real worker."""

import re

import numpy as np
import pytest
from playwright.sync_api import expect

from estimation.export import write_csv
from estimation.records import read_record
from estimation.results import Table
from estimation.simulation import Scenario, simulate
from tests.support.browser import sign_in
from tests.support.factories import PASSWORD, describe
from tests.support.server import Server
from tests.support.shared_data import shared


@pytest.fixture(scope="module")
def served(tmp_path_factory):
    """`shmsite serve` on a new installation, with its first user."""
    with Server(tmp_path_factory.mktemp("served"), DJANGO_SUPERUSER_PASSWORD=PASSWORD) as server:
        server.manage("createsuperuser", "--no-input", "--username=admin", "--email=")
        yield server


@pytest.fixture
def site_name(page, served, request):
    sign_in(page, served.url, "admin", PASSWORD)
    page.goto(f"{served.url}/admin/monitoring/site/add/")
    page.get_by_label("Name").first.fill(request.node.name)
    page.get_by_role("button", name="Save", exact=True).click()
    expect(page.get_by_text("was added successfully")).to_be_visible()
    page.goto(f"{served.url}/admin/monitoring/structure/")
    return request.node.name


def import_structure(page, site_name, path):
    page.get_by_role("link", name="Import a structure file").click()
    page.get_by_label("Site").select_option(label=site_name)
    page.get_by_label("Structure file").set_input_files(path)
    page.get_by_role("button", name="Preview").click()
    expect(page.get_by_text("Nothing is saved yet")).to_be_visible()
    page.get_by_role("button", name="Import").click()


def analyse(page, path, method=None):
    """From a page that offers an upload to the result. Returns that, as downloaded."""
    page.get_by_role("link", name="Upload a record").first.click()
    page.get_by_label("Drop files here").set_input_files(path)
    page.get_by_role("button", name="Upload").click()
    expect(page.get_by_role("heading", name="What was understood")).to_be_visible()
    if method:
        page.get_by_text("Advanced").click()
        with page.expect_response(re.compile(f"method={method}")):
            page.get_by_label("Method", exact=True).select_option(method)
    page.get_by_role("button", name="Analyse").click()
    expect(page.get_by_label("Summary")).to_be_visible(timeout=180_000)
    link = page.locator("a", has_text="Result (JSON)").evaluate("link => link.href")
    return page.request.get(link).json()


def test_a_real_frame_is_not_called_damaged_and_a_silenced_sensor_is_named(
    page, site_name, tmp_path
):
    workbook = shared("ncree-frame", "Case1.xlsx")
    import_structure(page, site_name, shared("ncree-frame", "structure.toml"))
    structure_page = page.url
    result = analyse(page, workbook, "switching")
    assert result["method"] == "switching"
    assert result["verdict"]["trust"] != "good"
    assert len(result["health"]) == 6
    assert "damaged" not in [member["state"] for member in result["health"]]
    expect(page.get_by_text("No sensor fault was found")).to_be_visible()
    expect(page.get_by_label("Summary")).to_contain_text(re.compile("model does not"))
    expect(page.get_by_label("Summary")).to_contain_text("baseline")

    record = read_record(workbook)
    time = np.arange(record.samples) / 200
    columns = {channel.name: channel.values for channel in record.channels}
    columns["A3a"] = np.where(time < 60, columns["A3a"], 0)
    write_csv(Table(time, columns), tmp_path / "silenced.csv")
    page.goto(structure_page)
    result = analyse(page, tmp_path / "silenced.csv", "switching")
    assert [fault["channel"] for fault in result["faults"]] == ["A3a"]
    expect(page.get_by_label("Summary")).to_contain_text(re.compile(r"A3a.*\b60(\.0)?\ss"))


def test_an_agencys_zip_goes_to_drift_labels_with_no_conversion(page, site_name):
    import_structure(page, site_name, shared("berkeley-tower", "structure.toml"))
    result = analyse(page, shared("berkeley-tower", "berkeley_04jan2018_72948801_np1103p.zip"))
    assert result["method"] == "auto"
    assert result["started_at"].startswith("2018-01-04T10:39")
    agency = [3.06e-5, 5.80e-5]
    assert [storey["peak"] for storey in result["drift"]] == pytest.approx(agency, rel=0.1)
    panel = page.locator("section", has=page.get_by_role("heading", name="Peak drift"))
    expect(panel.locator("tbody .badge")).to_have_text(["None", "None"])
    expect(page.get_by_label("Summary")).to_contain_text(re.compile(r"0\.00[56]\d% in storey 2"))


def test_an_admin_who_knows_little_sets_up_a_building_with_the_form(page, site_name, tmp_path):
    page.get_by_role("link", name="Add structure").click()
    page.get_by_label("Name:").fill("Annex <b>")
    page.get_by_label("Site:").select_option(label=site_name)
    page.get_by_label("Kind:").select_option("fitted")
    expect(page.get_by_label("Floor mass")).to_be_hidden()
    page.get_by_label("Storeys:").fill("3")
    page.get_by_label("Storey height").fill("3.2")
    page.get_by_role("button", name="Add one on every floor").click()
    for unit in page.get_by_label("Unit", exact=True).all():
        unit.fill("m/s²")
    page.get_by_role("button", name="Save and continue editing").click()
    structure_page = page.url

    table = simulate(describe(), Scenario(duration=60)).measurements.table()
    write_csv(table, tmp_path / "first.csv")
    result = analyse(page, tmp_path / "first.csv")
    assert [member["state"] for member in result["health"]] == ["intact"] * 3
    expect(page.get_by_label("Summary")).to_contain_text("model was fitted to this record")

    page.goto(structure_page)
    expect(page.get_by_label("Kind:")).to_have_value("shear")
    page.get_by_role("link", name="Layout advice").click()
    expect(page.get_by_role("rowheader")).to_have_count(3)
