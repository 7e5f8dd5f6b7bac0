"""Times every contestant on the same recorded inputs, taking turns."""

import gc
import time
from collections.abc import Callable, Mapping
from typing import Any, NamedTuple

import numpy as np

from benchmarks.acados_peers import NominalSolver, ZoroSolver, acados_solvers
from benchmarks.compiled_zoro import CompiledZoroSolver
from benchmarks.nlp_peers import NlpSolver
from benchmarks.numpy_filter import NumpyFilter
from fasnmpc_ros.control.controller import Controller
from fasnmpc_ros.estimation.estimator import Estimator
from fasnmpc_ros.estimation.friction.bank import ParticleBank
from fasnmpc_ros.estimation.friction.friction_filter import FrictionFilter
from fasnmpc_ros.model.friction import Friction
from fasnmpc_ros.model.signals import Array, State
from fasnmpc_ros.mpc.generate import acados_problem
from fasnmpc_ros.mpc.mpc import Mpc
from fasnmpc_ros.mpc.solver import Solver
from fasnmpc_ros.simulation.loop import ClosedLoop
from fasnmpc_ros.simulation.presets import scenario
from fasnmpc_ros.simulation.world import load_track

# One double lane change on asphalt, and then one on snow.
FROM_S, TO_S, WARM_UP_SHARE = 18.0, 38.0, 0.05
HORIZONS, PARTICLES = (15, 40, 100, 200, 400), (100, 300, 1000, 3000, 10_000)
PAPER = (("gp", 15, 200), ("gp", 20, 100), ("stiffness", 15, 1000), ("stiffness", 20, 500))
Step = Callable[[Any], Any]


class Inputs(NamedTuple):
    controller: list[tuple[State, Friction]]
    filter: list[Array]


def record(name: str) -> Inputs:
    settings, inputs = scenario(name), Inputs([], [])
    estimator = Estimator(settings)
    loop = ClosedLoop(settings, estimator)
    loop.run(FROM_S)
    # The contestants start here too. With another past they would give other commands than the
    # recorded car obeyed, and take the difference for a delay of its steering.
    loop.controller = Controller(settings)
    loop.controller.set_trajectory(loop.world.trajectory(), 0.0)

    def tap(samples: list[Any]) -> list[Any]:
        assert isinstance(estimator._filter, FrictionFilter)
        inputs.filter.append(estimator._filter.bank.step_input.copy())
        return samples

    loop.tamper = tap
    while loop.world.time_s < TO_S:
        inputs.controller.append((estimator.state(), estimator.friction()))
        loop.cycle()
    return inputs


def controller_step(name: str, solver: Solver | None = None, steps: int = 40) -> Step:
    """Everything from state and friction to the command. Peers replace only the solver."""
    settings = scenario(name, {"controller.horizon_steps": steps})
    controller = Controller(settings, mpc=Mpc(settings, solver))
    controller.set_trajectory(load_track(settings).trajectory, 0.0)

    def step(given: tuple[State, Friction]) -> float:
        controller.set_state(given[0])
        controller.set_friction(given[1])
        command = controller.step(given[0].stamp_s)
        if command is None or controller.reason:
            raise RuntimeError(f"{type(solver).__name__} is not tracking: {controller.reason}")
        return command.steering_rate_radps

    return step


def filter_step(name: str, particles: int = 100) -> Step:
    settings = scenario(values={"estimator.name": name, "estimator.particles": particles})
    bank = FrictionFilter(settings, np.random.default_rng(0)).bank

    def step(given: Array) -> None:
        bank.step_input[:] = given
        bank.step()

    return step


def race(
    contestants: Mapping[str, Step], inputs: list[Any]
) -> tuple[dict[str, Array], dict[str, list[Any]]]:
    """Times after the warm-up, and answers. The order is shuffled, so nobody owns a warm cache."""
    names, rng = list(contestants), np.random.default_rng(0)
    times: dict[str, list[float]] = {name: [] for name in names}
    answers: dict[str, list[Any]] = {name: [] for name in names}
    gc.collect()
    gc.freeze()
    for turn in np.array_split(np.arange(len(inputs)), 40):
        for name in rng.permutation(names).tolist():
            for index in turn.tolist():
                started_s = time.perf_counter()
                answers[name].append(contestants[name](inputs[index]))
                times[name].append(time.perf_counter() - started_s)
    return {
        name: np.array(values[round(WARM_UP_SHARE * len(inputs)) :])
        for name, values in times.items()
    }, answers


def against_peers(inputs: Inputs) -> dict[str, float]:
    nominal, zoro = acados_solvers(acados_problem(40), 2)
    nlp = {plugin: NlpSolver(40, plugin) for plugin in ("ipopt", "fatrop")}
    nominal_step, inside_s = controller_step("friction-nmpc", NominalSolver(40, nominal)), []

    sample, without_active_set = ZoroSolver(40, zoro), Solver(40)
    without_active_set.tries_active_set = False
    race({"sample": controller_step("friction-snmpc", sample)}, inputs.controller[:40])

    def timed_inside(given: Any) -> Any:
        answer = nominal_step(given)
        inside_s.append(float(np.sum(nominal.get_stats("time_tot"))))
        return answer

    controllers = {
        "snmpc_step": controller_step("friction-snmpc"),
        "snmpc_by_acados_step": controller_step("friction-snmpc", without_active_set),
        "acados_zoro_step": controller_step("friction-snmpc", CompiledZoroSolver(sample)),
        "acados_nominal_step": timed_inside,
        "python_zoro_step": controller_step("friction-snmpc", ZoroSolver(40, zoro)),
        **{
            f"{plugin}_step": controller_step("friction-nmpc", solver)
            for plugin, solver in nlp.items()
        },
    }
    times, answers = race(controllers, inputs.controller)
    times["acados_solve"] = np.array(inside_s[-len(times["snmpc_step"]) :])
    bank = ParticleBank(scenario(), np.random.default_rng(0))
    filters = {f"{name}_step": filter_step(name) for name in ("gp", "stiffness", "ekf")}
    filters["numpy_gp_step"] = NumpyFilter(
        scenario(), bank.priors, bank.members, np.random.default_rng(0)
    ).step
    times |= race(filters, inputs.filter)[0]
    result = {}
    for name, values in times.items():
        result[f"{name}_s"], result[f"{name}_p99_s"] = np.percentile(values, (50, 99)).tolist()
    # A peer that gave other commands would not be solving the same problem.
    for name in list(controllers)[1:]:
        difference = np.abs(np.subtract(answers[name], answers["snmpc_step"]))
        result[f"{name}_median_difference_radps"] = float(np.median(difference))
    return result | {f"{plugin}_failures": solver.failures for plugin, solver in nlp.items()}


def scaling(inputs: Inputs) -> dict[str, Any]:
    def medians(contestants: Mapping[str, Step], given: list[Any]) -> dict[str, float]:
        return {
            name: float(np.median(values)) for name, values in race(contestants, given)[0].items()
        }

    paper, by_estimator = (
        {},
        {
            "gp": ("friction-snmpc", inputs),
            "stiffness": ("stiffness-snmpc", record("stiffness-snmpc")),
        },
    )
    for estimator, steps, particles in PAPER:
        name, given = by_estimator[estimator]
        paper[f"{name}, {steps} steps, {particles} particles"] = {
            **medians({"controller_s": controller_step(name, steps=steps)}, given.controller),
            **medians({"estimator_s": filter_step(estimator, particles)}, given.filter),
        }
    return {
        "snmpc_step_s_by_horizon": medians(
            {str(n): controller_step("friction-snmpc", steps=n) for n in HORIZONS},
            inputs.controller,
        ),
        "gp_step_s_by_particles": medians(
            {str(n): filter_step("gp", n) for n in PARTICLES}, inputs.filter[:600]
        ),
        "paper_configurations": paper,
    }


def real_time_factor() -> float:
    loop, started_s = ClosedLoop(scenario()), time.perf_counter()
    return loop.run().duration_s / (time.perf_counter() - started_s)
