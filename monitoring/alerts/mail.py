"""An alert as a plain e-mail."""

import smtplib
from urllib.parse import urlsplit

from django.conf import settings
from django.core.mail import EmailMessage
from django.template.loader import render_to_string

from monitoring.alerts.message import NotDelivered, content_of
from monitoring.models import Delivery, Recipient

LONGEST_SUBJECT = 200


def send(delivery: Delivery, recipient: Recipient) -> None:
    alert = content_of(delivery.alert) if delivery.alert else None
    context = {"alert": alert, "site": recipient.site, "address": settings.SHMSITE_URL}
    message = EmailMessage(
        subject=f"[shmsite] {alert.title[-LONGEST_SUBJECT:] if alert else 'Test message'}",
        body=render_to_string("monitoring/alerts/mail.txt", context),
        to=[recipient.address],
        headers={
            "Message-ID": f"<{delivery.message_id}@{urlsplit(settings.SHMSITE_URL).hostname}>",
            "Auto-Submitted": "auto-generated",  # or an absent person's mailbox answers
        },
    )
    try:
        message.send()
    except smtplib.SMTPRecipientsRefused as error:
        raise NotDelivered("The mail server refused this address.") from error
    except smtplib.SMTPResponseException as error:
        raise NotDelivered(f"The mail server answered with code {error.smtp_code}.") from error
    except (OSError, ValueError) as error:
        cause = getattr(error, "strerror", None) or error
        raise NotDelivered(f"The mail could not be handed over: {cause}.") from error
