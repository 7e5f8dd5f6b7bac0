"""The compiled tire filter against its plain twin, on inputs that take every branch."""

import numpy as np
from plain_tire_bank import PlainTireBank
from recordings import motion

from fasnmpc_ros import Settings
from fasnmpc_ros.estimation.friction import tire_layout as at
from fasnmpc_ros.estimation.friction.tire_bank import TireBank


def step_input(k, steering_rad, lateral_mps, yaw_rate_radps, ax, ay):
    given = {
        "step_s": 0.01, "steering_rad": steering_rad, "speed_mps": 18.0, "accel_x_mps2": ax - 1,
        "longitudinal_peak": 0.6, "accel_y_mps2": ay + 5 * (k == 70), "accel_variance": 0.01,
        "yaw_rate_radps": yaw_rate_radps, "yaw_rate_variance": 2.5e-5,
        "pose_lateral_mps": lateral_mps, "pose_variance": 0.01 if k % 60 > 40 else np.inf,
        "learning": k % 25 < 20, "change_probability": 0.9999 if k == 55 else 0.002 * (k % 3 > 0),
        "steering_rate_radps": 0.02, "steering_shift_s": 0.01, "steered": k % 7 < 2,
        "fresh": k % 11 > 0, "residual_variance": 1e-4, "slack_variance": 4e-4,
        "evidence_share": 0.5, "slippery": k == 55, "bias_held": k % 5 / 4,
    }  # fmt: skip
    return np.array([given[name] for name in at.STEP_FIELDS], float)


def test_the_compiled_tire_filter_equals_plain_numpy_step_by_step():
    bank, plain = TireBank(Settings()), PlainTireBank(Settings())
    for k, (_, *signals) in enumerate(motion("snow").T[:130]):
        if k == 90:  # as if the filter had gone astray
            members = bank.members
            members.mean[::2, at.LATERAL_SPEED] += 4.0
            members.mean[::3, at.ROUNDNESS] = 0.7
            bank.members = members
        bank.step_input[:] = given = step_input(k, *signals)
        expected = plain.step(bank.members, given)
        bank.step()
        for found, name in zip(bank.members, vars(expected[0]), strict=True):
            wanted = [getattr(member, name) for member in expected]
            np.testing.assert_allclose(found, wanted, rtol=1e-7, atol=1e-9, err_msg=f"{name}, {k}")
    assert plain.happened == {"promoted", "slid", "confined"}
