/* A bank of weighted Gaussians over the lateral state and the curve weights, and the two ways
 * of running it: as a marginalised particle filter, and as a pair of hypotheses.
 * benchmarks/numpy_filter.py does the same in plain numpy. Nothing here allocates. */
#include <math.h>
#include <string.h>

#include "generated.h"
#include "sizes.h"

#define EACH(i) for (int i = 0; i < N; i++)

typedef struct {
    double x[N], p[N][N], residual_variance[2], log_weight, unused;
} Gaussian;

/* The fields of tuning.py's `packed`, in its order. */
typedef struct {
    double car[5];
    double time_constant_s[N], density[N], resting[N];
    double residual_prior, residual_memory_s, residual_floor, outlier_sigmas;
    double jump_share, kernel_variance, pose_unused;
} Tuning;

/* The arrays of bank.py, in its order. */
typedef struct {
    const Tuning *tuning;
    const double *step;
    const Gaussian *priors; /* the surface classes, with log weights */
    Gaussian *bank;
    double *weight, *scratch, *mean, *misfit;
} Buffers;

static inline double dot(const double *a, const double *b)
{
    double sum[4] = {0};
    for (int i = 0; i < N; i += 4)
        for (int j = 0; j < 4; j++) sum[j] += a[i + j] * b[i + j];
    return sum[0] + sum[1] + sum[2] + sum[3];
}

static inline void times(const Gaussian *g, const double *restrict h, double *restrict out)
{
    double sum[N] = {0};
    EACH(i) {
#pragma GCC unroll 32
        EACH(j) sum[j] += h[i] * g->p[i][j];
    }
    memcpy(out, sum, sizeof sum);
}

/* Condition on one number whose covariance with the state is c. While not learning, the curve
 * keeps its mean and covariance but its uncertainty still counts (Schmidt's filter). */
static inline void condition(Gaussian *restrict g, const double *restrict c, double variance,
                             double innovation, int learning)
{
    double gain[N], held[N];
    EACH(j) gain[j] = c[j] * (1 / variance);
    EACH(j) held[j] = learning || j < WEIGHTS ? gain[j] : 0;
    EACH(j) g->x[j] += held[j] * innovation;
    for (int i = 0; i < WEIGHTS; i++) {
#pragma GCC unroll 32
        EACH(j) g->p[i][j] -= c[i] * gain[j];
    }
    for (int i = WEIGHTS; i < N; i++) {
#pragma GCC unroll 32
        EACH(j) g->p[i][j] -= c[i] * held[j];
    }
}

typedef struct {
    double squares, variances;
} Evidence;

/* A measurement update with Huber's loss, so that a spike pulls no harder than a large error. */
static inline void measure(Gaussian *g, const double *c, double variance, double innovation,
                           const Buffers *io, Evidence *evidence)
{
    double limit = io->tuning->outlier_sigmas, square = innovation * innovation / variance;
    evidence->variances *= variance;
    if (square > limit * limit) {
        double sigmas = sqrt(square);
        variance *= sigmas / limit;
        square = limit * (2 * sigmas - limit);
    }
    evidence->squares += square;
    condition(g, c, variance, innovation, io->step[LEARNING] != 0);
}

/* What is the same for every Gaussian in one step. */
typedef struct {
    double decay[N], added[N], forget;
} Drift;

static Drift drift_of(const Buffers *io)
{
    const Tuning *t = io->tuning;
    double dt = io->step[STEP_S];
    Drift d = {.forget = io->step[LEARNING] * dt / t->residual_memory_s};
    EACH(i) {
        d.decay[i] = exp(-dt / t->time_constant_s[i]);
        d.added[i] = t->density[i] * t->density[i] * dt * (i < WEIGHTS ? 1 : io->step[LEARNING]);
    }
    return d;
}

/* One Kalman step of one Gaussian. Returns the sum of its squared, normalised innovations. */
static double kalman_step(Gaussian *g, const Buffers *io, const Drift *d)
{
    const Tuning *t = io->tuning;
    const double *in = io->step;
    double value[3], jacobian[3][N], before[N], c[N], cv[N], cr[N];
    Evidence evidence = {0, 1};

    for (int i = 0; i < WEIGHTS; i++) {
        if (d->decay[i] == 1) continue;
        g->x[i] *= d->decay[i];
        EACH(j) g->p[i][j] *= d->decay[i];
        EACH(j) g->p[j][i] *= d->decay[i];
    }
    EACH(i) g->p[i][i] += d->added[i];
    for (int axle = 0, i = FRONT_RESIDUAL; axle < 2; axle++, i++)
        g->p[i][i] += (1 - d->decay[i] * d->decay[i]) * g->residual_variance[axle];

    /* The accelerometer sees the very forces that then move the state. */
    interval((const double *[]){g->x, in, t->car}, (double *[]){value, jacobian[0]}, 0, 0, 0);
    memcpy(before, g->x, sizeof before);
    times(g, jacobian[0], c);
    measure(g, c, dot(jacobian[0], c) + in[ACCEL_VARIANCE], in[ACCEL_Y_MPS2] - value[0], io,
            &evidence);
    EACH(j) before[j] = g->x[j] - before[j];
    g->x[LATERAL_SPEED] += value[1] + dot(jacobian[1], before);
    g->x[YAW_RATE] += value[2] + dot(jacobian[2], before);
    jacobian[1][LATERAL_SPEED] += 1;
    jacobian[2][YAW_RATE] += 1;
    times(g, jacobian[1], cv);
    times(g, jacobian[2], cr);
    double vv = dot(jacobian[1], cv), vr = dot(jacobian[1], cr), rr = dot(jacobian[2], cr);
    cv[LATERAL_SPEED] = vv, cv[YAW_RATE] = cr[LATERAL_SPEED] = vr, cr[YAW_RATE] = rr;
    EACH(j) g->p[LATERAL_SPEED][j] = cv[j], g->p[YAW_RATE][j] = cr[j];
    EACH(j) g->p[j][LATERAL_SPEED] = cv[j], g->p[j][YAW_RATE] = cr[j];

    measure(g, cr, rr + in[YAW_RATE_VARIANCE], in[YAW_RATE_RADPS] - g->x[YAW_RATE], io, &evidence);
    if (isfinite(in[POSE_VARIANCE])) {
        double speed = in[SPEED_MPS];
        EACH(j) c[j] = g->p[LATERAL_SPEED][j] + speed * g->p[HEADING_OFFSET][j];
        measure(g, c, c[LATERAL_SPEED] + speed * c[HEADING_OFFSET] + in[POSE_VARIANCE],
                in[POSE_LATERAL_MPS] - g->x[LATERAL_SPEED] - speed * g->x[HEADING_OFFSET], io,
                &evidence);
    }

    /* The mean of an inverse-gamma law on each residual's variance, with forgetting. */
    for (int axle = 0, i = FRONT_RESIDUAL; axle < 2; axle++, i++) {
        double seen = g->x[i] * g->x[i] + g->p[i][i], *variance = &g->residual_variance[axle];
        *variance = fmax(*variance + d->forget * (seen - *variance), t->residual_floor);
    }
    g->log_weight -= (evidence.squares + log(evidence.variances)) / 2;
    return evidence.squares;
}

/* The surface has changed: the curve starts anew from a prior, and the car's state stays. */
static void renew_curve(Gaussian *g, const Gaussian *prior)
{
    for (int i = WEIGHTS; i < N; i++) {
        g->x[i] = prior->x[i];
        EACH(j) g->p[i][j] = g->p[j][i] = prior->p[i][j];
    }
}

/* Fills weight and mean, and leaves the log weights normalised. Returns the effective count. */
static double normalise(Buffers *io, int count)
{
    double top = -INFINITY, sum = 0, squares = 0;
    for (int k = 0; k < count; k++) top = fmax(top, io->bank[k].log_weight);
    for (int k = 0; k < count; k++) sum += io->weight[k] = exp(io->bank[k].log_weight - top);
    double shift = top + log(sum), mean[N] = {0};
    *io->misfit = 0;
    for (int k = 0; k < count; k++) {
        double weight = io->weight[k] /= sum;
        io->bank[k].log_weight -= shift;
        squares += weight * weight;
        *io->misfit += weight * io->scratch[k];
        EACH(j) mean[j] += weight * io->bank[k].x[j];
    }
    memcpy(io->mean, mean, sizeof mean);
    return 1 / squares;
}

/* Systematic resampling in place: each spare copy overwrites a particle that drew none. */
static void resample(Buffers *io, int count, double uniform)
{
    double *copies = io->scratch, cumulative = 0, drawn = 0;
    for (int k = 0; k < count; k++) {
        cumulative += io->weight[k];
        double total = k == count - 1 ? count : fmin(floor(cumulative * count + uniform), count);
        copies[k] = total - drawn;
        drawn = total;
    }
    for (int k = 0, vacant = 0; k < count; k++) {
        for (; copies[k] > 1; copies[k]--) {
            while (copies[vacant] != 0) vacant++;
            io->bank[vacant] = io->bank[k];
            copies[vacant] = 1;
        }
    }
    for (int k = 0; k < count; k++) {
        io->weight[k] = 1.0 / count;
        io->bank[k].log_weight = -log(count);
    }
}

/* `uniform` has count + 1 draws and `normal` has count. */
void particle_step(Buffers *io, int count, int classes, const double *uniform, const double *normal)
{
    const Tuning *t = io->tuning;
    Drift drift = drift_of(io);
    /* Changes are rare, so more of them are proposed than expected, and the weights pay for it. */
    double change = io->step[CHANGE_PROBABILITY];
    double proposed = change > 0 ? fmax(t->jump_share, fmin(4 * change, 0.5)) : 0;
    double stay = log((1 - change) / (1 - proposed));
    for (int k = 0; k < count; k++) {
        Gaussian *g = &io->bank[k];
        if (uniform[k] < proposed) {
            const Gaussian *prior = &io->priors[(int)(uniform[k] / proposed * classes)];
            renew_curve(g, prior);
            g->log_weight += log(change * classes / proposed) + prior->log_weight;
        } else {
            g->log_weight += stay;
        }
        io->scratch[k] = kalman_step(g, io, &drift);
        /* Lateral speed enters the tires nonlinearly, so it is drawn, to within a kernel's width;
         * given the draw, everything else stays Gaussian. */
        double variance = g->p[LATERAL_SPEED][LATERAL_SPEED], c[N];
        if (variance > 2 * t->kernel_variance) {
            variance *= variance / (variance - t->kernel_variance);
            memcpy(c, g->p[LATERAL_SPEED], sizeof c);
            condition(g, c, variance, sqrt(variance) * normal[k], io->step[LEARNING] != 0);
        }
    }
    if (normalise(io, count) < count / 2.0) resample(io, count, uniform[count]);
}

/* The Gaussian with the mean and covariance of a weighted bank. `out` is not one of them. */
void mixture(const Gaussian *bank, const double *weight, int count, Gaussian *restrict out)
{
    memset(out, 0, sizeof *out);
    for (int k = 0; k < count; k++) EACH(j) out->x[j] += weight[k] * bank[k].x[j];
    for (int k = 0; k < count; k++) {
        double away[N];
        EACH(j) away[j] = bank[k].x[j] - out->x[j];
        EACH(i) EACH(j) out->p[i][j] += weight[k] * (bank[k].p[i][j] + away[i] * away[j]);
        for (int axle = 0; axle < 2; axle++)
            out->residual_variance[axle] += weight[k] * bank[k].residual_variance[axle];
    }
}

/* Gaussian 0 says that the surface is the same. Each other one says that it has changed to one of
 * the priors, and takes in, at every step, the chance that this has happened just now. */
void hypothesis_step(Buffers *io, int count)
{
    Drift drift = drift_of(io);
    double change = io->step[CHANGE_PROBABILITY];
    Gaussian pair[2];
    if (change > 0) {
        mixture(io->bank, io->weight, count, &pair[1]);
        for (int k = 1; k < count; k++) {
            double kept = (1 - change) * io->weight[k];
            double total = kept + change * exp(io->priors[k - 1].log_weight);
            pair[0] = io->bank[k];
            renew_curve(&pair[1], &io->priors[k - 1]);
            mixture(pair, (double[]){kept / total, 1 - kept / total}, 2, &io->bank[k]);
            io->bank[k].log_weight = log(total);
        }
        io->bank[0].log_weight += log(1 - change);
    }
    for (int k = 0; k < count; k++) io->scratch[k] = kalman_step(&io->bank[k], io, &drift);
    normalise(io, count);
    for (int k = 1; k < count; k++) {
        if (io->weight[k] < 0.99) continue;
        io->bank[0] = io->bank[k];
        io->bank[k].log_weight = -INFINITY;
        normalise(io, count);
    }
}
