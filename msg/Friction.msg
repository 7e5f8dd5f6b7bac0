# A belief about the road: each axle's lateral force per load as a function of its slip angle a,
#   friction(a) = basis(a) . weights + residual,
# with Gaussian weights. Pairs are [front, rear].

uint8 UNKNOWN = 0  # too little cornering so far, or for a long time: the band is the prior's
uint8 VALID = 1
uint8 LOST = 2     # the model stopped explaining the data, and the filter has restarted

std_msgs/Header header
uint8 status

# Function n = 1..size of the basis is
#   saturating_sine:   sin(n pi/2 tanh(a / scale))
#   linear:            a (size 1)
#   piecewise_linear:  1 at a = n scale, 0 at the other multiples, odd, and flat beyond the last
string basis
float64 basis_scale_rad
float64[] mean        # 2 size weights, front first; size is at most 32
float64[] covariance  # of those weights, row-major; empty for a curve that is certain
float64[2] residual_std

# Plain numbers for planners. Stiffness is friction per slip angle, up to 0.01 rad. Usable friction
# is the most that the tire gives up to 0.15 rad; times g it is a lateral acceleration.
# If `usable` is left 0, the controller reads all four off the curve.
float64[2] stiffness_per_rad
float64[2] stiffness_std_per_rad
float64[2] usable
float64[2] usable_std
