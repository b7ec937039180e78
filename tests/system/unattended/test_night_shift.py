"""Records in and alerts out, through a real server, worker, mail server and webhook receivers."""

from estimation.export import csv_pieces
from estimation.simulation import Scenario, simulate
from tests.support.api_client import BUILDING, DAMAGE, Api
from tests.support.processes import wait_for
from tests.support.receivers import Hook, Mailbox
from tests.support.server import Server


def test_damage_is_told_once_and_a_receiver_that_was_down_hears_later(tmp_path):
    seeds = iter(range(100))

    def analyse(count, *damage):
        scenario = Scenario(duration=60, damage=damage)
        runs = [simulate(BUILDING, scenario, seed=next(seeds)) for _ in range(count)]
        tables = [run.measurements.table() for run in runs]
        sent = [api.upload(structure, "".join(csv_pieces(table))) for table in tables]
        assert [api.outcome(analysis)["status"] for analysis in sent] == ["done"] * count
        return sent

    def alerts():
        return api.call("GET", "alerts")["items"]

    def deliveries():
        (alert,) = alerts()
        return alert["deliveries"]

    mailbox, hook, late = Mailbox(), Hook(), Hook()
    variables = {"EMAIL_URL": f"smtp://127.0.0.1:{mailbox.port}", "SHMSITE_PRIVATE_WEBHOOKS": True}
    with mailbox, hook, Server(tmp_path, **variables) as server:
        api = Api.of_new_site(server)
        structure = api.add_structure()
        for address in ("duty@example.org", hook.url, late.url):
            api.call("POST", "sites/1/recipients", data={"address": address})

        analyse(3)
        assert api.call("GET", f"structures/{structure}")["status"] == "clear"
        assert alerts() == []

        (evidence,) = analyse(1, DAMAGE)
        wait_for(lambda: deliveries()[2]["problem"], "the attempt on the receiver that is down")
        assert deliveries()[2]["state"] == "pending"
        with late:
            analyse(10, DAMAGE)
            wait_for(lambda: all(one["state"] == "sent" for one in deliveries()), "all messages")

    assert (len(mailbox.messages), len(hook.posts), len(late.posts)) == (1, 1, 1)
    assert late.posts[0].json() == hook.posts[0].json()
    alert = hook.posts[0].json()["alert"]
    assert alert["reason"].startswith(f"Storey {DAMAGE.member} has lost")
    assert alert["evidence"]["url"] == f"{server.url}/analyses/{evidence}/"
    assert alert["evidence"]["url"] in mailbox.messages[0].get_content()
