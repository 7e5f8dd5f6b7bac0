"""Builds our ROS messages with rosidl, for installs that no colcon workspace has built."""

import ctypes
import importlib.util
import os
import shutil
import sys
import sysconfig
from pathlib import Path

from fasnmpc_ros.errors import BuildError
from fasnmpc_ros.native import cache, call
from fasnmpc_ros.resources import share_dir

# In the order in which they depend on each other.
_LIBRARIES = (
    "generator_c", "typesupport_c", "typesupport_introspection_c", "typesupport_fastrtps_c",
    "generator_py",
)  # fmt: skip


def ros_available() -> bool:
    return importlib.util.find_spec("rclpy") is not None


def generated_package() -> Path:
    """The folder of rosidl's Python package, with its libraries loaded."""
    spec = importlib.util.find_spec("rclpy")
    if spec is None or spec.origin is None:
        raise BuildError(
            "ROS 2 was not found. Source your install, or `pip install 'fasnmpc_ros[standalone]'`."
        )
    share = share_dir()
    inputs = [*sorted(share.glob("msg/*.msg")), share / "CMakeLists.txt", Path(spec.origin)]
    prefix = cache.cached("messages", [*inputs, spec.origin, sys.version], _build)
    # ROS looks its type support up by name, and finds what is loaded without LD_LIBRARY_PATH.
    for name in _LIBRARIES:
        path = prefix / "lib" / f"libfasnmpc_ros__rosidl_{name}.so"
        if path.exists():
            call.load(path, ctypes.RTLD_GLOBAL)
    return next(prefix.glob("**/fasnmpc_ros/msg/__init__.py")).parents[1]


def _build(prefix: Path) -> None:
    cache.compiler()
    path = os.pathsep.join((sysconfig.get_path("scripts"), os.environ.get("PATH", "")))
    for tool in ("cmake", "make", os.environ.get("CXX", "c++").split()[0]):
        if shutil.which(tool, path=path) is None:
            raise BuildError(
                f"building the messages needs {tool!r}, which was not found. "
                "Install it (apt install build-essential cmake)."
            )
    environment = {**os.environ, "PATH": path}
    for name in ("AMENT_PREFIX_PATH", "CMAKE_PREFIX_PATH"):
        environment[name] = os.pathsep.join(filter(None, (os.environ.get(name), sys.prefix)))
    # From a copy, because CMake refuses headers under the source folder, where .venv may lie.
    source, build = prefix / "source", str(prefix / "build")
    shutil.copytree(share_dir() / "msg", source / "msg", copy_function=shutil.copyfile)
    for name in ("CMakeLists.txt", "package.xml"):
        shutil.copyfile(share_dir() / name, source / name)
    configure = [
        "-S", str(source), "-B", build, f"-DCMAKE_INSTALL_PREFIX={prefix}",
        f"-DPython3_EXECUTABLE={sys.executable}", "-DMESSAGES_ONLY=ON", "-DBUILD_TESTING=OFF",
        "-DCMAKE_C_FLAGS=-O1",
    ]  # fmt: skip
    jobs = str(min(os.cpu_count() or 1, 4))
    for arguments in (configure, ["--build", build, "-j", jobs], ["--install", build]):
        cache.run_step("building the messages", ["cmake", *arguments], prefix, environment)
    shutil.rmtree(build)
