"""The OpenAPI document: Schemathesis against it in this process, and docs/api.md against it."""

import re
from pathlib import Path

import numpy as np
import pytest
import schemathesis
from django.core.handlers.wsgi import WSGIHandler
from django.core.signals import request_finished, request_started
from django.db import close_old_connections
from hypothesis import HealthCheck, Phase, given, settings
from schemathesis.checks import not_a_server_error
from schemathesis.specs.openapi import checks

from estimation.results import Mode, Table
from monitoring import tokens
from monitoring.api.urls import api
from monitoring.models import Alert
from tests.support.histories import drifted, faulty, record

ROOT = Path(__file__).parents[3]
CALLS = [
    (method.upper(), path)
    for path, calls in api.get_openapi_schema()["paths"].items()
    for method in calls
]
CHECKS = [
    not_a_server_error,
    checks.status_code_conformance,
    checks.content_type_conformance,
    checks.response_schema_conformance,
]
EXAMPLES = {"GET": 6, "POST": 20}


@pytest.fixture(scope="module")
def schema():
    """As with Django's own client, a request must not close the test's connection."""
    signals = (request_started, request_finished)
    for signal in signals:
        signal.disconnect(close_old_connections)
    yield schemathesis.openapi.from_wsgi("/api/v1/openapi.json", WSGIHandler())
    for signal in signals:
        signal.connect(close_old_connections)


@pytest.fixture
def ids(structure):
    """A row of each kind, so that a call gets past its 404."""
    more = {
        "faults": faulty().faults,
        "modes": [Mode(frequency=2.5, damping=None, shape={"a1": 1.0})],
        "tables": {"health": Table(np.zeros(1), {"1": np.ones(1)})},
    }
    recipient = structure.site.recipients.create(address="duty@example.org")
    analysis = record(structure, 0, drifted(0.003, (1, 0.6, 1), **more))
    return {
        "sites": structure.site_id,
        "structures": structure.pk,
        "campaigns": analysis.campaign_id,
        "analyses": analysis.pk,
        "alerts": Alert.objects.first().pk,
        "recipients": recipient.pk,
    }


@pytest.mark.parametrize(("method", "path"), CALLS)
def test_no_request_gets_a_500_or_an_answer_that_the_document_lacks(
    schema, ids, owner, method, path
):
    """Nothing works off the outbox here, so no address that is made up is ever contacted."""
    headers = {"Authorization": f"Bearer {tokens.issue(owner, 'Test')}"}
    operation = schema[path][method]
    modes = [schemathesis.GenerationMode.POSITIVE]
    own = {"id": ids[path.split("/")[3]]} if "{id}" in path else {}
    if operation.query or operation.body:
        modes.append(schemathesis.GenerationMode.NEGATIVE)

    def call(case):
        case.path_parameters = {**(case.path_parameters or {}), **own}
        case.call_and_validate(headers=headers, checks=CHECKS)

    for mode in modes:
        has_input = len(modes) > 1 or "{name}" in path
        limits = settings(
            max_examples=EXAMPLES[method] if has_input else 1,
            suppress_health_check=list(HealthCheck),
            phases=[Phase.generate],
        )
        limits(given(operation.as_strategy(generation_mode=mode))(call))()


def test_the_manual_lists_every_call_and_every_error_code():
    manual = (ROOT / "docs" / "api.md").read_text()
    listed = re.findall(r"^\| `(GET|POST|DELETE) (\S+)`", manual, re.MULTILINE)
    assert {(method, f"/api/v1/{path}") for method, path in listed} == set(CALLS)
    source = "".join(file.read_text() for file in (ROOT / "monitoring" / "api").glob("*.py"))
    raised = re.findall(r'\((\d{3}), (?:\{"code": )?"(\w+)"', source)
    assert set(re.findall(r"^\| (\d{3}) \| `(\w+)`", manual, re.MULTILINE)) == set(raised)
