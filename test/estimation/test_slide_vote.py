"""The tire model's slide stands if the IMU feels it too, and else gives way to the kinematics."""

import pytest

from fasnmpc_ros.estimation.friction.slide_vote import SlideVote


@pytest.mark.parametrize(("felt_share", "wanted_mps"), [(1.0, -2.0), (0.0, -0.65), (-1.0, 0.2)])
def test_a_slide_needs_the_imu_s_vote(felt_share, wanted_mps):
    vote, bias_mps2 = SlideVote(), 0.4
    for _ in range(3000):
        vote.add(0.01, 0.0, bias_mps2, bias_mps2)
    for k in range(1, 51):  # the model slides at 4 m/s2, and takes what is not felt for a bank
        bank_mps2 = 4 * (1 - felt_share)
        vote.add(0.01, -0.04 * k, bias_mps2 - 4 * felt_share, bias_mps2 + bank_mps2)
    assert vote.lateral_mps(-2.0, 0.2, 0.01) == pytest.approx(wanted_mps, abs=0.1)
