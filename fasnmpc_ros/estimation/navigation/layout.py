"""The state of the navigation filter, which Python and the generated code share."""

(
    NAV_X,
    NAV_Y,
    NAV_YAW,
    NAV_VX,
    NAV_VY,
    NAV_AX_BIAS,  # with the slope
    NAV_AY_BIAS,  # with the bank
    NAV_GYRO_BIAS,
    NAV_SCALE,  # relative error of the measured speed
    NAV_ROLL_GAIN,  # what the body's roll adds to the lateral acceleration, as a share of it
) = range(10)
NAV_SIZE = 10
GIVEN_SIZE = 10
