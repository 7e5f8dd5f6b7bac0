import numpy as np

from fasnmpc_ros.estimation.navigation.blend import Blend

TIME_S = np.arange(0, 30, 0.01)


def blended(by_pose, by_model, noise_std):
    blend, found = Blend(), []
    for pose_mps, model_mps in zip(by_pose, by_model, strict=True):
        blend.add(0.01, pose_mps - model_mps, noise_std**2)
        found.append(model_mps + blend.correction_mps)
    return np.array(found)


def test_neither_the_poses_noise_nor_the_models_bias_is_left():
    truth = 0.3 * np.sin(TIME_S)
    noise = np.random.default_rng(0).normal(0, 0.03, len(TIME_S))
    error = blended(truth + noise, truth + 0.2, 0.03) - truth
    assert np.abs(error[2000:]).mean() < 0.01


def test_a_good_pose_overrules_a_wrong_model():
    truth = 0.3 * np.sin(3 * TIME_S)
    assert np.abs(blended(truth, 0.8 * truth, 0.005) - truth)[500:].max() < 0.002
