import re
from xml.etree import ElementTree

from commands import ROOT


def test_each_curve_is_a_number_in_a_topic_of_the_manual():
    manual = (ROOT / "docs" / "reference.md").read_text()
    kinds = dict(re.findall(r"(?m)^\| `(\w+)` \| `fasnmpc_ros/(\w+)`", manual))
    layout = ElementTree.parse(ROOT / "config" / "plotjuggler.xml")
    curves = [curve.get("name") for curve in layout.iter("curve")]
    assert len(curves) > 10
    for name in curves:
        topic, field, index = re.fullmatch(r"/(\w+)/(\w+)(\[\d+\])?", name).groups()
        definition = (ROOT / "msg" / f"{kinds[topic]}.msg").read_text()
        declared = re.search(rf"(?m)^(?:float|uint)\d+(\[\d*\])? {field}\b", definition)
        assert bool(declared[1]) == bool(index), name
    for splitter in layout.iter("DockSplitter"):
        assert len(splitter) == int(splitter.get("count")) == len(splitter.get("sizes").split(";"))
