"""Puts the ROS side of the package into the wheel. Everything else is in pyproject.toml."""

from pathlib import Path

from setuptools import setup
from setuptools.command.build_py import build_py

SHARED = "CMakeLists.txt", "package.xml", "cmake/*", "msg/*.msg", "config/*", "launch/*.py"


class BuildWithShare(build_py):
    def run(self) -> None:
        super().run()
        share = Path(self.build_lib) / "fasnmpc_ros" / "share"
        for pattern in SHARED:
            for source in Path().glob(pattern):
                (share / source).parent.mkdir(parents=True, exist_ok=True)
                self.copy_file(str(source), str(share / source))


setup(cmdclass={"build_py": BuildWithShare})
