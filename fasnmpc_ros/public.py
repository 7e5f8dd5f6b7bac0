"""Gathers the names that the package offers at its top level."""

from fasnmpc_ros.control.controller import Controller as Controller
from fasnmpc_ros.control.supervision.supervisor import Mode as Mode
from fasnmpc_ros.errors import BuildError as BuildError
from fasnmpc_ros.errors import FasnmpcError as FasnmpcError
from fasnmpc_ros.errors import InputError as InputError
from fasnmpc_ros.estimation.estimator import Estimator as Estimator
from fasnmpc_ros.model.friction import Basis as Basis
from fasnmpc_ros.model.friction import Friction as Friction
from fasnmpc_ros.model.friction import FrictionStatus as FrictionStatus
from fasnmpc_ros.model.learned import Learned as Learned
from fasnmpc_ros.model.plan import Plan as Plan
from fasnmpc_ros.model.remembered import RememberedGrip as RememberedGrip
from fasnmpc_ros.model.signals import Command as Command
from fasnmpc_ros.model.signals import ImuSample as ImuSample
from fasnmpc_ros.model.signals import PoseSample as PoseSample
from fasnmpc_ros.model.signals import SpeedSample as SpeedSample
from fasnmpc_ros.model.signals import State as State
from fasnmpc_ros.model.signals import SteeringSample as SteeringSample
from fasnmpc_ros.model.signals import WheelSample as WheelSample
from fasnmpc_ros.model.trajectory import Trajectory as Trajectory
from fasnmpc_ros.settings.files import read_parameters as read_parameters
from fasnmpc_ros.settings.parameters import Settings as Settings
from fasnmpc_ros.simulation.loop import simulate as simulate
from fasnmpc_ros.simulation.presets import scenario as scenario
from fasnmpc_ros.simulation.scoring import Result as Result
