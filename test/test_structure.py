"""Imports point one way, and the public interface, the manual and the manifests match the code."""

import ast
import re
import sys
from xml.etree import ElementTree

import pytest
from commands import ROOT

import fasnmpc_ros
from fasnmpc_ros.estimation.faults.residuals import RESIDUALS
from fasnmpc_ros.resources import version
from fasnmpc_ros.settings.parameters import SPECS

BASE = {"errors", "interrupts", "resources"}
MAY_IMPORT = {
    layer: set(names.split())
    for layer, names in {
        "files": "",
        "settings": "files",
        "model": "settings",
        "native": "model",
        "msg": "native",
        "messages": "settings model",
        "identification": "settings model native",
        "estimation": "files settings model native identification",
        "guidance": "files settings model",
        "mpc": "settings model native",
        "control": "settings model native identification guidance mpc",
        "simulation": "files settings model native estimation guidance control",
        "study": "files settings model simulation",
        "calibration": "files settings model estimation",
        "logs": "files settings model messages estimation calibration",
        "report": "files settings model simulation study logs calibration",
        "nodes": "settings model native msg messages estimation control simulation",
        "watch": "model msg messages nodes",
        "bringup": "settings model native msg messages simulation logs nodes watch",
        "cli": "settings model native simulation study calibration logs report watch bringup",
    }.items()
}
ROS = re.compile(r"rclpy|launch|launch_ros|rcl_interfaces|\w+_msgs")


def imports(path):
    for node in ast.walk(ast.parse(path.read_text())):
        if isinstance(node, ast.Import):
            yield from (alias.name.split(".") for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            yield from (f"{node.module}.{alias.name}".split(".") for alias in node.names)


def folders(path):
    return path.relative_to(ROOT / "fasnmpc_ros").parent.parts


MODULES = sorted(ROOT.glob("fasnmpc_ros/*/**/*.py"))


@pytest.mark.parametrize("path", MODULES, ids=lambda path: "/".join((*folders(path), path.name)))
def test_imports_point_toward_the_model(path):
    layer = folders(path)[0]
    for top, *rest in imports(path):
        if top == "fasnmpc_ros" and rest:
            assert rest[0] in {layer, *BASE, *MAY_IMPORT[layer]}
            assert rest[:2] != ["model", "tires"] or layer in ("model", "simulation", "report")
        assert layer in ("nodes", "watch", "bringup") or not ROS.fullmatch(top)


# Within a folder, each subfolder imports only those before it.
SUBFOLDERS = {
    "estimation": ("sensors", "steering", "friction", "navigation", "faults"),
    "guidance": ("path", "grip", "speed", "progress"),
    "control": ("supervision", "drives", "steering"),
}


@pytest.mark.parametrize("layer", SUBFOLDERS)
def test_subfolders_import_one_way(layer):
    order = SUBFOLDERS[layer]
    paths = [path for path in MODULES if folders(path)[0] == layer and len(folders(path)) > 1]
    assert {folders(path)[1] for path in paths} == set(order)
    for path in paths:
        later = order[order.index(folders(path)[1]) + 1 :]
        for name in imports(path):
            assert not (name[:2] == ["fasnmpc_ros", layer] and name[2] in later), path


def test_package_xml_lists_every_import():
    listed = {
        element.text
        for element in ElementTree.parse(ROOT / "package.xml").getroot()
        if "depend" in element.tag
    }
    used = {top for path in ROOT.glob("fasnmpc_ros/**/*.py") for top, *_ in imports(path)}
    optional, with_rosbags = {"distributed", "vehiclemodels"}, {"lz4", "backports", "compression"}
    optional |= {"asammdf", "can", "cantools", "h5py"}  # the extra `logs`
    for name in used - set(sys.stdlib_module_names) - optional - with_rosbags - {"fasnmpc_ros"}:
        assert listed & {name, f"python3-{name}", f"python3-{name}-pip", f"{name}-pip"}, name


def test_every_public_name_exists_and_is_in_the_manual():
    manual = (ROOT / "docs" / "python.md").read_text()
    for name in fasnmpc_ros.__all__:
        assert getattr(fasnmpc_ros, name).__name__ == name
        assert re.search(rf"`{name}\b", manual), name


def parameter_row(name, spec):
    default = list(spec.default) if isinstance(spec.default, tuple) else spec.default
    text = str(default).replace("'", "").replace("True", "true").replace("False", "false")
    allowed = ", ".join(spec.choices) or (
        "" if spec.low is None else f"{spec.low:.10g} to {spec.high:.10g}"
    )
    return f"| `{name}`{' *' * spec.live} | `{text}` | {allowed} | {spec.description} |"


def test_the_manual_has_each_parameter_as_it_is_declared():
    lines = (ROOT / "docs" / "reference.md").read_text().splitlines()
    rows = [line for line in lines if re.match(r"\| `\w+\.\w+`", line)]
    assert rows == [parameter_row(name, spec) for name, spec in SPECS.items()]


def test_the_manual_defines_each_residual():
    manual = (ROOT / "docs" / "estimator.md").read_text()
    assert [each.name for each in RESIDUALS if f"`{each.name}`" not in manual] == []


def test_the_manual_names_only_real_parameters_and_files():
    groups = "|".join({name.partition(".")[0] for name in SPECS})
    for page in (ROOT / "README.md", *ROOT.glob("docs/*.md")):
        text = page.read_text()
        assert set(
            re.findall(
                rf"(?<![\w/.])(?:{groups})\.(?!launch|py\b|yaml|md\b)[a-z_0-9]+(?![\w(])", text
            )
        ) <= set(SPECS), page
        for link in re.findall(r"\]\((?!http)([^)#]+)", text):
            assert (page.parent / link).exists(), (page, link)


def test_only_the_mpc_knows_acados():
    for path in MODULES:
        inner = [
            rest for top, *rest in imports(path) if top == "fasnmpc_ros" and rest[:1] == ["mpc"]
        ]
        assert folders(path)[0] == "mpc" or all(rest == ["mpc", "mpc", "Mpc"] for rest in inner)


def test_the_tests_mirror_the_package_and_touch_no_private_field():
    for path in ROOT.glob("test/*/**/test_*.py"):
        folder = path.parent.relative_to(ROOT / "test")
        assert (ROOT / "fasnmpc_ros" / folder).is_dir() or folder.name in ("released", "benchmarks")
    named_tuple = {"_replace", "_fields", "_asdict"}
    for path in ROOT.glob("test/**/*.py"):
        for node in ast.walk(ast.parse(path.read_text())):
            if isinstance(node, ast.Attribute) and re.match("_[^_]", node.attr):
                own = isinstance(node.value, ast.Name) and node.value.id == "self"
                assert own or node.attr in named_tuple, (path, node.lineno)


def test_both_manifests_have_the_same_version():
    assert f'version = "{version()}"' in (ROOT / "pyproject.toml").read_text()
