"""Parameter files as people save them, and wrong ones."""

import pytest
from commands import fasnmpc

from fasnmpc_ros import InputError, Settings, read_parameters
from fasnmpc_ros.settings.files import parse_assignments

CLEAN = """/**:
  ros__parameters:
    vehicle:
      mass_kg: 1500  # beladen, für zwei
    controller.input_weights: [1, 1]
    sensors:
      gyro_std_radps: 5e-3
"""
VALUES = {
    "vehicle.mass_kg": 1500,
    "controller.input_weights": [1, 1],
    "sensors.gyro_std_radps": 0.005,
}


def read(tmp_path, content):
    (tmp_path / "car.yaml").write_bytes(content if isinstance(content, bytes) else content.encode())
    return read_parameters(tmp_path / "car.yaml")


@pytest.mark.parametrize(
    "content",
    [
        *(
            CLEAN.encode(name)
            for name in ("utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "cp1252")
        ),
        CLEAN.replace("\n", "\r\n"),
        CLEAN.replace("  ", "\t"),
        CLEAN.upper(),
        CLEAN.replace("1500", '"1500.0"'),
        CLEAN.replace("/**", "/car/snmpc") + "planner:\n  ros__parameters:\n    theirs: 1\n",
        CLEAN + "    use_sim_time: true\n    reference:\n",
        CLEAN.split("\n", 2)[2],
    ],
)
def test_every_way_of_saving_gives_the_same_values(tmp_path, content):
    assert read(tmp_path, content) == VALUES


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        (CLEAN.replace("mass_kg", "mas_kg"), "did you mean 'vehicle.mass_kg'"),
        (CLEAN.replace("vehicle", "vehicel"), "did you mean 'vehicle.mass_kg'"),
        (CLEAN.replace("1500", "1500,5"), "must be a number, not '1500,5'"),
        (CLEAN.replace("1500", "-1"), "must lie between"),
        (CLEAN.replace("1500", "nan"), "must lie between"),
        (CLEAN.replace("1500", ""), "mass_kg must be a number"),
        (CLEAN.replace("[1, 1]", "[1]"), "needs 2 numbers"),
        (CLEAN.replace("[1, 1]", "[1, 1"), "not valid YAML"),
        (CLEAN.replace("ros__", "ros_"), "needs the key 'ros__parameters'"),
        (CLEAN + "    vehicle.mass_kg: 900\n", "set twice"),
        ("", "none of our parameters"),
        ("a: &a {a: *a}", "nested too deeply"),
        ("#" * 300_000, "at most"),
        (b"PK\x03\x04\x00\x00\x01\x02\x03\x04", "not a text file"),
    ],
    ids=lambda value: value[-25:],
)
def test_a_wrong_file_is_refused_with_its_cause(tmp_path, content, cause):
    with pytest.raises(InputError, match=cause):
        read(tmp_path, content)


def test_assignments_take_the_parameters_own_type():
    values = parse_assignments(
        ["sim.track=007", "controller.engaged=False", "controller.input_weights=[2, .5]"]
    )
    settings = Settings().updated(values)
    assert (settings.sim.track, settings.controller.engaged, settings.controller.input_weights) == (
        "007",
        False,
        (2.0, 0.5),
    )


def test_the_suv_file_is_the_default_car():
    assert Settings().updated(read_parameters("suv")) == Settings()


@pytest.mark.parametrize(
    ("words", "cause"),
    [
        (["sim", "--speed", "-3"], "sim.speed_mps must lie between"),
        (["demo", "--set", "controller.horizon=9"], "did you mean 'controller.horizon_steps'"),
        (["sim", "--track", "nowhere\x1b[2J.csv"], "neither benchmark"),
        (["sim", "--params", "absent.yaml"], "cannot read absent.yaml"),
    ],
)
def test_the_command_names_a_wrong_parameter(words, cause):
    result = fasnmpc(*words)
    assert result.returncode == 2
    assert cause in result.stderr
    assert "\x1b" not in result.stderr
