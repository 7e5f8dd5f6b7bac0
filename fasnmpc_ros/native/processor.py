"""Which processors can run a piece of compiled code."""

import functools
import platform
from pathlib import Path
from typing import NamedTuple

# The x86 extensions that a compiler may use unasked. Linux lists them among many other flags,
# which a new kernel or microcode changes while the code would still run.
_X86_EXTENSIONS = (
    "abm", "adx", "amx", "apx", "avx", "bmi", "cx16", "f16c", "fma", "gfni", "lahf_lm", "movbe",
    "pclmul", "pni", "popcnt", "sse", "ssse", "tbm", "vaes", "vpclmul", "xop",
)  # fmt: skip
_MOST_NAMED = 4


class Processor(NamedTuple):
    architecture: str
    extensions: tuple[str, ...] = ()  # none for code that runs on the whole architecture

    def runs(self, code: "Processor") -> bool:
        return code.architecture == self.architecture and {*code.extensions} <= {*self.extensions}

    def difference(self, code: "Processor") -> str:
        """What that code needs, and this processor lacks."""
        if code.architecture != self.architecture:
            return f"{code.architecture}, and this is {self.architecture}"
        lacking = sorted({*code.extensions} - {*self.extensions})
        more = ", ..." * (len(lacking) > _MOST_NAMED)
        return f"with {', '.join(lacking[:_MOST_NAMED])}{more}, which this one lacks"


@functools.cache
def this_processor() -> Processor:
    try:
        with Path("/proc/cpuinfo").open() as lines:
            line = next((line for line in lines if line.startswith(("flags", "Features"))), "")
    except OSError:
        line = ""
    names = line.partition(":")[2].split()
    if line.startswith("flags"):
        names = [name for name in names if name.startswith(_X86_EXTENSIONS)]
    return Processor(platform.machine(), tuple(sorted(names)))


def portable() -> Processor:
    return Processor(platform.machine())
