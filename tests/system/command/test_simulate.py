from pathlib import Path

import numpy as np
import pytest
from numpy.testing import assert_allclose

import estimation

STRUCTURE = """
name = "Mixed units"
model = { kind = "shear", storeys = 3, mass = 1e3, stiffness = 2e6, storey_height = 3.0 }
record = { time_column = "clock", time_unit = "ms" }
sensors = [
    { channel = "a1", quantity = "acceleration", unit = "g", scale = -0.5, floor = 1 },
    { channel = "a2", quantity = "acceleration", floor = 2 },
    { channel = "d3", quantity = "drift", unit = "mm", floor = 3 },
    { channel = "air", quantity = "temperature", unit = "degF" },
]
"""


def test_the_record_reads_back_as_what_was_simulated(shmsite):
    Path("mixed.toml").write_text(STRUCTURE)
    assert (
        "Wrote" in shmsite("simulate", "mixed.toml", "--out=r.csv", "--duration=5", "--seed=4").text
    )
    structure = estimation.load_structure(Path("mixed.toml"))
    read = estimation.measure(structure, estimation.read_record(Path("r.csv"), structure.record))
    truth = estimation.simulate(structure, estimation.Scenario(duration=5), 4).measurements
    assert read.sample_rate == pytest.approx(50)
    assert_allclose(read.values, truth.values, rtol=1e-7)


def test_a_gap_is_written_as_empty_cells(shmsite):
    assert shmsite("simulate", "--out=r.csv", "--duration=4", "--fault=a2=gap@1-2").text
    missing = np.isnan(np.genfromtxt("r.csv", delimiter=",", names=True)["a2"])
    assert np.flatnonzero(missing).tolist() == list(range(50, 100))


def test_another_structures_file_is_not_overwritten(shmsite):
    Path("r.toml").write_text(STRUCTURE)
    assert "another structure" in shmsite("simulate", "--out=r.csv", "--duration=1").refusal
    assert Path("r.toml").read_text() == STRUCTURE


@pytest.mark.parametrize(
    ("option", "cause"),
    [
        ("--damage=9=0.5", "no member '9'"),
        ("--damage=3", "MEMBER=HEALTH"),
        ("--damage=3=0", "above 0"),
        ("--damage=3=0.5@200", "Raise --duration"),
        ("--fault=a9=dead", "a9"),
        ("--fault=a1=sad", "known kind"),
        ("--fault=a1=dead@5-2", "end after it starts"),
        ("--duration=1e9", "samples"),
        ("--out=r.xlsx", ".csv"),
        ("--out=absent/r.csv", "absent"),
    ],
)
def test_a_wrong_option_is_named(shmsite, option, cause):
    assert cause in shmsite("simulate", "--out=r.csv", "--duration=5", option).refusal
    assert not list(Path().iterdir())
