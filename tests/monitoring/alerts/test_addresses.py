"""Where a webhook may lead. The resolver and the socket are mocks, so nothing is contacted."""

import socket
from unittest import mock

import pytest
from django.core.exceptions import ValidationError

from monitoring.alerts import addresses, outbox
from monitoring.alerts.message import NotDelivered
from monitoring.models import Delivery

PUBLIC = "93.184.216.34"
PRIVATE = [
    *("127.0.0.1", "10.1.2.3", "172.16.0.1", "192.168.1.1", "100.64.0.1", "::1", "fd00::1"),
    *("::ffff:10.1.2.3", "64:ff9b::a01:203", "2002:a01:203::1", "fec0::1"),
]
NEVER = ["169.254.0.7", "fe80::1", "::ffff:169.254.0.7", "0.0.0.0", "::", "224.0.0.9", "::a01:203"]


@pytest.fixture(autouse=True)
def network(monkeypatch):
    """Every name resolves to `network.numbers`, and `network.connect` only notes its calls."""
    network = mock.Mock()
    network.resolve.side_effect = lambda host, port, **options: [
        (None, None, None, "", (number, port)) for number in network.numbers
    ]
    monkeypatch.setattr(socket, "getaddrinfo", network.resolve)
    monkeypatch.setattr(socket, "create_connection", network.connect)
    return network


def reached(network, *numbers):
    network.numbers = numbers
    network.connect.reset_mock()
    try:
        addresses.connect("hooks.example.org", 443, 10)
    except NotDelivered:
        network.connect.assert_not_called()
    return [call.args[0][0] for call in network.connect.call_args_list]


@pytest.mark.parametrize("number", PRIVATE)
def test_a_private_address_needs_the_setting(network, settings, number):
    assert reached(network, number) == reached(network, PUBLIC, number) == []
    settings.SHMSITE_PRIVATE_WEBHOOKS = True
    assert reached(network, number) == [number]


@pytest.mark.parametrize("number", NEVER)
def test_an_address_that_no_receiver_has_is_refused_even_so(network, settings, number):
    settings.SHMSITE_PRIVATE_WEBHOOKS = True
    assert reached(network, number) == []


def test_the_address_that_was_checked_is_the_one_used(network):
    assert reached(network, PUBLIC) == [PUBLIC]
    network.resolve.assert_called_once()


def test_a_names_next_address_is_tried_if_the_first_fails(network):
    network.connect.side_effect = [OSError("No route"), mock.Mock()]
    assert reached(network, "2606:2800:220:1::1", PUBLIC) == ["2606:2800:220:1::1", PUBLIC]


def test_a_name_that_leads_inside_shows_in_the_delivery(network, site):
    network.numbers = ["10.1.2.3"]
    recipient = site.recipients.create(address="https://hooks.example.org/alerts")
    outbox.post([recipient], None)
    outbox.serve(recipient.pk)
    assert "SHMSITE_PRIVATE_WEBHOOKS" in Delivery.objects.get().problem
    network.connect.assert_not_called()


@pytest.mark.parametrize(
    "address",
    [
        "duty",
        "a@example.org, b@example.org",
        "a@example.org\nBcc: b@example.org",
        "ftp://example.org/",
        "file:///tmp/x",
        "https://",
        "https://example.org:port/",
        "https://example..org/",
        "https://[example/",
        "https://user:word@example.org/",
        "http://localhost:9000/",
        "http://10.1.2.3/",
        "http://[::1]/",
    ],
)
def test_a_wrong_address_is_refused_when_it_is_typed(address):
    with pytest.raises(ValidationError):
        addresses.validate_address(address)


@pytest.mark.parametrize("address", ["duty@example.org", "https://hooks.example.org:8443/a?b=c"])
def test_typing_an_address_looks_nothing_up(network, address):
    addresses.validate_address(address)
    network.resolve.assert_not_called()
