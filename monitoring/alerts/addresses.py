"""Which addresses a message may go to. A webhook must not be a way into the server's network."""

import socket
from ipaddress import IPv4Address, IPv6Address, ip_address, ip_network
from urllib.parse import urlsplit

from django.conf import settings
from django.core.exceptions import ValidationError
from django.core.validators import validate_email

from monitoring.alerts.message import NotDelivered

NAT64 = ip_network("64:ff9b::/96")
PRIVATE = "The address is on a private network. That needs SHMSITE_PRIVATE_WEBHOOKS=true."
NO_RECEIVER = "The address is link-local, multicast or reserved. Give the receiver's own."
MALFORMED = "Give an e-mail address, or a webhook's, such as https://example.org/alerts."


def validate_address(address: str) -> None:
    """What can be told without the network. `connect` checks where a name leads, every time."""
    if not address.isprintable() or " " in address:
        raise ValidationError(MALFORMED)
    if "://" in address:
        _validate_url(address)
        return
    try:
        validate_email(address)
    except ValidationError:
        raise ValidationError(MALFORMED) from None


def _validate_url(address: str) -> None:
    try:
        url = urlsplit(address)
        host = (url.hostname or "").encode("idna").decode()
        whole = url.scheme in ("http", "https") and host and url.port != 0
    except ValueError:
        whole = False
    if not whole:
        raise ValidationError(MALFORMED)
    if "@" in url.netloc:
        raise ValidationError("Leave the password out. The receiver checks the signature instead.")
    try:
        number = ip_address("127.0.0.1" if host == "localhost" else host)
    except ValueError:
        return  # a name
    if objection := _objection(number):
        raise ValidationError(objection)


def connect(host: str, port: int, seconds: float) -> socket.socket:
    """The name is looked up once, so that the address that was checked is the one that is used."""
    answers = socket.getaddrinfo(host, port, type=socket.SOCK_STREAM)
    *numbers, last = dict.fromkeys(str(answer[4][0]) for answer in answers)
    for number in (*numbers, last):
        if objection := _objection(ip_address(number)):
            raise NotDelivered(objection)
    share = seconds / (len(numbers) + 1)
    for number in numbers:
        try:
            link = socket.create_connection((number, port), share)
        except OSError:
            continue
        link.settimeout(seconds)
        return link
    return socket.create_connection((last, port), seconds)


def _objection(number: IPv4Address | IPv6Address) -> str:
    if isinstance(number, IPv6Address):  # which may stand for an IPv4 address
        translated = IPv4Address(number.packed[-4:]) if number in NAT64 else None
        number = number.ipv4_mapped or number.sixtofour or translated or number
    reserved = number.is_reserved and not number.is_loopback
    if reserved or number.is_link_local or number.is_multicast or number.is_unspecified:
        return NO_RECEIVER
    public = number.is_global and not getattr(number, "is_site_local", False)
    return "" if public or settings.SHMSITE_PRIVATE_WEBHOOKS else PRIVATE
