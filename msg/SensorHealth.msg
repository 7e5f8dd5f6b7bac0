# What the estimator's cross-checks make of the sensors. docs/estimator.md defines each residual.

uint8 HEALTHY=0
uint8 SUSPECT=1     # a test has begun to fail, or the signal looks odd; it may be set aside
uint8 FAULTY=2      # isolated, and done without
uint8 RECOVERING=3  # still done without, but it agrees again
uint8 ABSENT=4      # not fitted, or silent

std_msgs/Header header

# One entry for each sensor.
string[] sensors
uint8[] states

# One entry for each residual. Value and test ratio are NaN while a sensor that it needs is absent.
string[] residuals
string[] units
float64[] values
float64[] test_ratios  # the value per what sound sensors may differ by; beyond 1 the test fails
bool[] inhibited       # wheel slip or a slide could explain any value, so the test ratio is 0
