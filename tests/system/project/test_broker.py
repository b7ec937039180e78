from concurrent.futures import ThreadPoolExecutor
from queue import Empty

import pytest
from kombu import Connection

from shmsite.broker import Transport


@pytest.fixture
def open_queue(tmp_path):
    def open_one():
        options = {"folder": str(tmp_path)}
        connection = Connection(transport=Transport, transport_options=options)
        return connection.SimpleQueue("jobs", no_ack=True)

    return open_one


def drain(queue):
    found = []
    while True:
        try:
            found.append(queue.get_nowait().payload)
        except Empty:
            return found


def test_messages_come_in_order(open_queue):
    queue = open_queue()
    for number in range(5):
        queue.put(number)
    assert drain(queue) == list(range(5))


def test_each_message_reaches_one_reader(open_queue):
    queues = [open_queue() for _ in range(4)]
    for number in range(100):
        queues[0].put(number)
    with ThreadPoolExecutor(4) as readers:
        taken = [number for share in readers.map(drain, queues) for number in share]
    assert sorted(taken) == list(range(100))


@pytest.mark.parametrize("name", ["0.json", "0.draft"])
@pytest.mark.parametrize("content", [b"", b'{"body": ', b"\xff\xfe"])
def test_a_broken_message_holds_up_no_other(open_queue, tmp_path, name, content):
    queue = open_queue()
    queue.put("whole")
    (tmp_path / "jobs" / name).write_bytes(content)
    assert drain(queue) == ["whole"]
