"""`fasnmpc watch` on the real nodes, in a real browser."""

# ruff: noqa: E402
import re
import signal
import subprocess

from browser import Browser, needs_browser
from commands import FASNMPC, fasnmpc, skip_module_without_ros

skip_module_without_ros()

from std_msgs.msg import Bool
from wire import Wire

from fasnmpc_ros import msg, scenario
from fasnmpc_ros.bringup import graph
from fasnmpc_ros.nodes.base import LATCHED_QOS

MARKUP = "<img src=x onerror=alert(1)><b>" + "x" * 200


@needs_browser
def test_the_page_shows_a_drive_texts_as_text_and_when_its_data_are_stale(tmp_path):
    with Wire() as wire, Browser() as browser:
        words = [*FASNMPC, "watch", "--port", "0", "--namespace", wire.namespace]
        watch = wire.enter_context(subprocess.Popen(words, stdout=subprocess.PIPE, text=True))
        wire.callback(watch.kill)
        nodes = wire.start(*graph.simulation(scenario("tire-snmpc")))
        url = re.search(r"http://127\.0\.0\.1:\d+/", watch.stdout.readline())[0]

        def until_shown(selector, text):
            wire.until(lambda: wire.pause(0.1) or text in browser.text(selector))

        def listeners():
            return wire.node.count_subscribers(f"/{wire.namespace}/prediction")

        wire.until_said("snmpc", "tracking")
        assert not listeners()
        browser.resize(1366, 768)
        browser.open(url)
        for selector, text in (
            ("#mode", "TRACKING"),
            ("#speed", "19."),
            ("#sensors", "accelerometer\thealthy"),
            ("#learned", "Steering dead time"),
            ("#nodes", "vehicle_sim"),
        ):
            until_shown(selector, text)
        for plotted in ".line.path", ".area.prediction", ".area.front", ".area.felt":
            wire.until(lambda drawn=f'svg {plotted}[d*="L"]': browser.count(drawn))

        for node in nodes:
            node.terminate()
        until_shown("#reason", "Nothing from the controller")
        until_shown("#curve h2", "s old")

        browser.resize(360, 740)
        status = msg.Status(mode=msg.Status.STOPPING, reason=MARKUP)
        statuses = wire.publisher(msg.Status, "status")
        wire.node.create_timer(0.05, lambda: statuses.publish(status))
        until_shown("#banner", "STOPPING\n\n" + MARKUP)
        assert browser.count("img, b") == 0
        browser.screenshot(tmp_path / "stopping.png")
        wire.publisher(Bool, "engaged", LATCHED_QOS).publish(Bool(data=False))
        until_shown("#mode", "DISENGAGED")
        browser.screenshot(tmp_path / "disengaged.png")
        assert browser.value("document.documentElement.scrollWidth") <= 360
        assert browser.errors() == []

        browser.open("about:blank")
        wire.until(lambda: not listeners())
        browser.open(url)
        until_shown("#mode", "DISENGAGED")
        watch.send_signal(signal.SIGINT)
        assert watch.wait(60) == 0
        until_shown("#banner", "NO DATA\n\nNo answer")


def test_a_wrong_namespace_is_refused():
    refused = fasnmpc("watch", "--namespace", "my car")
    assert (refused.returncode, "'my car' is no ROS namespace" in refused.stderr) == (2, True)
