"""The plots of a study."""

from matplotlib.backends.backend_agg import FigureCanvasAgg

from fasnmpc_ros.report import driving
from fasnmpc_ros.simulation.presets import CONTROLLERS
from fasnmpc_ros.study.runs import Run, perform


def test_every_controller_has_a_path_of_its_own_look_and_a_whole_label():
    run, values = Run("oracle", 19.0, 0), {"sim.duration_s": 0.5}
    trace = perform(run, values, traced_seed=0).trace
    figure = driving.paths(dict.fromkeys(CONTROLLERS, trace), run.settings(values))

    plan = figure.axes[0]
    lines = [line for line in plan.lines if line.get_label() in CONTROLLERS]
    assert [line.get_label() for line in lines] == list(CONTROLLERS)
    assert len({(line.get_color(), line.get_linestyle()) for line in lines}) == len(CONTROLLERS)
    box = plan.get_legend().get_window_extent(FigureCanvasAgg(figure).get_renderer())
    assert all(figure.bbox.contains(*corner) for corner in box.corners())
