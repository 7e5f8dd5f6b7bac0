"""A problem that a parameter would mend."""

from fasnmpc_ros.settings.parameters import SPECS


class Advice(str):
    """Its text is for the user. A program reads which parameters it concerns."""

    parameters: tuple[str, ...] = ()
    value: float | None = None  # for the first of them, if the estimator has one


def advice(text: str, first: str = "", value: float | None = None) -> Advice:
    """It concerns the parameters that the text names. `first` is the one that `value` is for."""
    made = Advice(text)
    named = (name for name in SPECS if name in text and name != first)
    made.parameters, made.value = (first, *named) if first else tuple(named), value
    return made
