import json
import logging
import sys

from shmsite.logs import JsonFormatter, TextFormatter


def entry(**more):
    fields = {"name": "monitoring", "levelname": "INFO", "msg": "Read %s", "analysis": 7}
    return logging.makeLogRecord(fields | {"args": ("a\nERROR forged",)} | more)


def test_a_text_line_names_the_analysis_and_stays_one_line():
    line = TextFormatter().format(entry())
    assert line.endswith(r" INFO monitoring: Read a\nERROR forged analysis=7")


def test_a_json_line_carries_the_analysis_and_the_traceback():
    try:
        raise KeyError("a1")
    except KeyError:
        line = JsonFormatter().format(entry(exc_info=sys.exc_info()))
    assert "\n" not in line
    assert json.loads(line)["analysis"] == 7
    assert json.loads(line)["traceback"].endswith("KeyError: 'a1'")
