from pathlib import Path

import numpy as np
import pytest


def test_the_summary_is_in_the_files_own_units_and_skips_gaps(shmsite):
    values = [3.0, 1.0, 4.0, 1.0, None, 9.0, 2.0, 6.0, 5.0, 3.0]
    rows = [f"{i / 200},{value or ''},{i % 3}" for i, value in enumerate(values)]
    Path("record.csv").write_text("\n".join(["time,a1 [g],a2", *rows, ""]))
    summary = shmsite("inspect", "record.csv", "--json").json
    known = [value for value in values if value]
    assert summary["format"] == "table"
    assert (summary["sample_rate"], summary["samples"], summary["started_at"]) == (200, 10, None)
    assert summary["channels"][0] == {
        "name": "a1",
        "unit": "g",
        "mean": pytest.approx(np.mean(known)),
        "std": pytest.approx(np.std(known)),
        "missing": 1,
    }
    assert summary["channels"][1]["unit"] is None


def test_people_get_a_table(shmsite, example):
    text = shmsite("inspect", example[1]).text
    assert "3000 at 50 Hz, 60 s" in text
    assert [line.split()[0] for line in text.splitlines()[-8:]] == [f"a{n}" for n in range(1, 9)]


def test_a_name_cannot_drive_the_terminal(shmsite):
    Path("record.csv").write_text("a\x1bc,<b>:smile:\n" + "1,2\n2,3\n" * 5)
    outcome = shmsite("inspect", "record.csv")
    assert "\x1b" not in outcome.out + outcome.err
    assert "<b>:smile:" in outcome.text
    assert "\x1b" not in shmsite("inspect", "\x1b[2Jabsent.csv").refusal
