"""The state of the navigation filter, which Python and the generated code share."""

NAV_X, NAV_Y, NAV_YAW, NAV_VX, NAV_VY, NAV_AX_BIAS, NAV_AY_BIAS, NAV_GYRO_BIAS, NAV_SCALE = range(9)
NAV_SIZE = 9
