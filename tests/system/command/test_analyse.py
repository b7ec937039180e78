import csv
import json
from pathlib import Path

import pytest

RESULT_KEYS = {
    *("format", "method", "seconds", "started_at", "relative_to", "verdict"),
    *("health", "faults", "drift", "modes", "warnings"),
}


def rows_of(path):
    with Path(path).open(newline="") as file:
        return list(csv.reader(file))


def write_columns(record, path, columns):
    Path(path).write_text(
        "".join(f"{','.join(row[i] for i in columns)}\n" for row in rows_of(record))
    )


def test_the_default_finds_the_storey_and_the_sensor_and_writes_histories(shmsite, example):
    result = shmsite("analyse", *example, "--json", "--out", "out").json
    assert set(result) >= RESULT_KEYS
    assert (result["format"], result["method"], result["relative_to"]) == (1, "auto", "model")
    (damaged,) = (row for row in result["health"] if row["state"] == "damaged")
    assert (damaged["member"], damaged["value"]) == ("3", pytest.approx(0.7, abs=0.03))
    (fault,) = result["faults"]
    assert (fault["channel"], fault["kind"], fault["ongoing"]) == ("a4", "dead", False)
    assert [fault["start"], fault["end"]] == pytest.approx([20, 35], abs=0.5)

    assert json.loads(Path("out/result.json").read_text()) == result
    assert rows_of("out/health.csv")[0] == ["time", *"12345678"]
    assert rows_of("out/faults.csv")[0] == rows_of(example[1])[0]
    assert len(rows_of("out/signals.csv")) == 1 + 60 * 50


def test_people_get_the_answer_before_the_tables(shmsite, example):
    lines = shmsite("analyse", *example, "--method", "spectral").text.splitlines()
    assert lines[1:4] == ["Damaged members: 3", "Faulty sensors: a4", "Trust: good"]
    assert ["a4", "dead"] in [line.split()[:2] for line in lines]


def test_health_is_relative_to_a_baseline(shmsite, example):
    shmsite("simulate", example[0], "--out", "before.csv", "--damage", "3=0.7", "--seed", 2)
    options = ["--method", "spectral", "--baseline", "before.csv", "--json"]
    result = shmsite("analyse", *example, *options).json
    assert result["relative_to"] == "baseline"
    assert result["health"][2]["value"] == pytest.approx(1, abs=0.05)


def test_a_record_in_two_files_gives_what_one_file_does(shmsite, example):
    structure, record = example
    write_columns(record, "low.csv", range(5))
    write_columns(record, "high.csv", [0, 5, 6, 7, 8])
    whole = shmsite("analyse", structure, record, "--method", "modal", "--json").json
    parts = shmsite("analyse", structure, "low.csv", "--method=modal", "high.csv", "--json").json
    frequencies = [mode["frequency"] for mode in whole["modes"]]
    assert frequencies
    assert [mode["frequency"] for mode in parts["modes"]] == pytest.approx(frequencies)


def test_a_window_leaves_out_the_rest(shmsite, example):
    result = shmsite("analyse", *example, "--method=drift", "--from", 36, "--to", 56, "--json").json
    assert (result["duration"], result["faults"]) == (20, [])


def test_a_rate_is_asked_for_and_never_guessed(shmsite, example):
    write_columns(example[1], "bare.csv", range(1, 9))
    words = ["analyse", example[0], "bare.csv", "--method", "drift", "--json"]
    assert "rate" in shmsite(*words).refusal
    assert shmsite(*words, "--sample-rate", 50).json["duration"] == 60


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        (["--method", "magic"], "no method 'magic'"),
        (["--method", "drift", "--set", "engine=steam"], "engine"),
        (["--method", "drift", "--set", "speed=3"], "no setting 'speed'"),
        (["--set", "engine"], "KEY=VALUE"),
        (["--sample-rate", "nan"], "not a number"),
        (["--baseline", "absent.csv"], "absent.csv"),
        (["--offset", "other.csv=2"], "FILE is one of"),
        (["--from", "500"], "60"),
        (["--fast"], "--fast"),
    ],
)
def test_a_wrong_option_is_named(shmsite, example, options, cause):
    assert cause in shmsite("analyse", *example, *options).refusal


@pytest.mark.parametrize("place", [0, 1], ids=["structure", "record"])
@pytest.mark.parametrize("content", [None, "folder", b"", b"time,a1\n", bytes(range(256))])
def test_a_file_that_cannot_be_used_gets_one_message(shmsite, example, place, content):
    if content == "folder":
        Path("wrong").mkdir()
    elif content is not None:
        Path("wrong").write_bytes(content)
    files = [*example[:place], "wrong", *example[place + 1 :]]
    assert shmsite("analyse", *files).refusal.startswith("shmsite: ")


def test_no_history_overwrites_the_record(shmsite, example):
    Path("drift.csv").write_bytes(example[1].read_bytes())
    words = ["analyse", example[0], "drift.csv", "--method", "drift", "--out"]
    assert "would overwrite" in shmsite(*words, ".").refusal
    assert "is a file" in shmsite(*words, "drift.csv").refusal
    assert Path("drift.csv").read_bytes() == example[1].read_bytes()
