"""Delay compensation: from the measurement's stamp to the moment the next command acts."""

import numpy as np

from fasnmpc_ros.model.actuators import CommandQueue, steering_rate_radps
from fasnmpc_ros.model.signals import STEERING, VX, Command, State
from fasnmpc_ros.mpc.solver import Solver
from fasnmpc_ros.native.call import bind
from fasnmpc_ros.settings.parameters import Settings

# Dead reckoning gives up after this long; the car is then stopping or standing anyway.
_MAX_SPAN_S = 60.0
_REBASE_AGE_S = 1.0


class Predictor:
    """Runs the model through the commands already sent, into the solver's start."""

    def __init__(self, solver: Solver) -> None:
        self.sent = CommandQueue()
        self._held = np.zeros(4)
        self._moments = [solver.start, solver.covariances[0], solver.start_cross]
        self._next = [np.empty_like(moment) for moment in self._moments]
        inputs = [solver.start, self._held, solver.flat_shared, solver.flat_uncertainty]
        self._step = bind(solver.library, "predict", inputs + self._moments[1:], self._next)
        self._base: tuple[float, list[np.ndarray]] | None = None

    def observe(self, state: State) -> None:
        self._base = state.stamp_s, [state.mean, state.covariance, np.zeros(1)]

    def predict(self, now_s: float, until_s: float, settings: Settings) -> None:
        assert self._base is not None
        time_s, moments = self._base
        for target, source in zip(self._moments, moments, strict=True):
            target[...] = source
        if now_s - time_s > _REBASE_AGE_S:
            # Without new states, keep what is already integrated, so that a cycle stays short.
            self._advance(max(time_s, now_s - _MAX_SPAN_S), now_s, settings)
            time_s = now_s
            self._base = time_s, [moment.copy() for moment in self._moments]
        self.sent.forget_before(time_s - _REBASE_AGE_S)
        self._advance(time_s, until_s, settings)

    def _advance(self, start_s: float, end_s: float, settings: Settings) -> None:
        mean, vehicle, lag_s = self._moments[0], settings.vehicle, settings.actuators.steering_lag_s
        # A lagging steering curves within a period, so it needs shorter steps.
        max_step_s = settings.controller.period_s / (2 if lag_s > 0 else 1)
        command: Command | None
        for step_s, command in self.sent.segments(start_s, end_s, max_step_s):
            if command is None:
                self._held[:] = 0.0, mean[VX], mean[VX], step_s
            else:
                self._held[:] = (
                    steering_rate_radps(mean[STEERING], command, step_s, lag_s, vehicle),
                    command.front_wheel_radps * vehicle.wheel_radius_m,
                    command.rear_wheel_radps * vehicle.wheel_radius_m,
                    step_s,
                )
            self._step()
            for target, source in zip(self._moments, self._next, strict=True):
                target[...] = source
