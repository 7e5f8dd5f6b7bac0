/* One extended Kalman step over the lateral state and the curve weights, for a block of filters.
 * The model, `interval`, is generated from lateral_model.py. */
#include <math.h>

#include "gaussians.h"
#include "generated.h"

/* The fields of tuning.py's `packed`, in its order. */
typedef struct {
    double car[5], time_constant_s[N], density[N];
    double residual_memory_s, residual_floor, outlier_sigmas, jump_share, kernel_variance;
} Tuning;

/* What is the same for every filter in one step. */
typedef struct {
    const Tuning *tuning;
    const double *in; /* layout.STEP_FIELDS */
    double decay[N], added[N], forget;
    double held[N]; /* the share of each state's correction that is withheld */
} Step;

static Step step_of(const Tuning *t, const double *in)
{
    Step s = {t, in, .forget = in[LEARNING] * in[STEP_S] / t->residual_memory_s};
    EACH(i) {
        s.decay[i] = exp(-in[STEP_S] / t->time_constant_s[i]);
        s.added[i] = t->density[i] * t->density[i] * in[STEP_S] * (i < WEIGHTS ? 1 : in[LEARNING]);
        s.held[i] = i >= WEIGHTS && !in[LEARNING];
    }
    return s;
}

static void times(const Block *g, const Lanes *restrict h, Lanes *restrict out)
{
    EACH(i) {
        Lanes sum = g->p[LOWER(i, i)] * h[i];
        for (int j = 0; j < i; j++) {
            sum += g->p[LOWER(i, j)] * h[j];
            out[j] += g->p[LOWER(i, j)] * h[i];
        }
        out[i] = sum;
    }
}

static void add_dot(Lanes *sum, const Lanes *a, const Lanes *b)
{
    Lanes product = {0};
    EACH(j) product += a[j] * b[j];
    *sum += product;
}

/* One number, measured or drawn, and its covariance c with the state. */
typedef struct {
    Lanes c[N], variance, innovation;
} Observation;

/* A state that is held keeps its mean and variance, but its uncertainty still counts (Schmidt's
 * filter). One that is held in part moves by that much less (Brink's partial update). */
static void condition(Block *restrict g, const Observation *restrict o, const Step *s)
{
    Lanes inverse = 1 / o->variance;
    EACH(i) {
        Lanes gain = o->c[i] * inverse, *row = &g->p[LOWER(i, 0)];
        g->x[i] += (1 - s->held[i]) * gain * o->innovation;
        for (int j = 0; j <= i; j++) row[j] -= (1 - s->held[i] * s->held[j]) * gain * o->c[j];
    }
}

typedef struct {
    Lanes squares, variances;
} Evidence;

/* A measurement update with Huber's loss, so that a spike pulls no harder than a large error. */
static void measure(Block *g, Observation *o, const Step *s, Evidence *evidence)
{
    double limit = s->tuning->outlier_sigmas;
    Lanes square = o->innovation * o->innovation / o->variance;
    evidence->variances *= o->variance;
    EACH_LANE(lane) {
        if (square[lane] <= limit * limit) continue;
        double sigmas = sqrt(square[lane]);
        o->variance[lane] *= sigmas / limit;
        square[lane] = limit * (2 * sigmas - limit);
    }
    evidence->squares += square;
    condition(g, o, s);
}

static void drift(Block *g, const Step *s)
{
    EACH(i) {
        if (s->decay[i] == 1) continue;
        g->x[i] *= s->decay[i];
        g->p[LOWER(i, i)] *= s->decay[i];
        EACH(j) g->p[AT(i, j)] *= s->decay[i];
    }
    EACH(i) g->p[LOWER(i, i)] += s->added[i];
    for (int axle = 0, i = FRONT_RESIDUAL; axle < 2; axle++, i++)
        g->p[LOWER(i, i)] += (1 - s->decay[i] * s->decay[i]) * g->residual_variance[axle];
}

/* The accelerometer's reading, then the increments of lateral speed and yaw rate. */
typedef struct {
    Lanes value[3], jacobian[3][N];
} Linear;

/* `trend` holds what the model wants to know of each filter's recent past. */
static void linearise(const Block *g, int used, const Step *s, double (*trend)[TRENDS], Linear *model)
{
    if (used < LANES) memset(model, 0, sizeof *model);
    for (int lane = 0; lane < used; lane++) {
        double x[N], value[3], jacobian[3][N];
        EACH(j) x[j] = g->x[j][lane];
        double *past = trend ? trend[lane] : NULL, next[TRENDS];
        interval((const double *[]){x, s->in, s->tuning->car, past},
                 (double *[]){value, jacobian[0], next}, NULL, NULL, 0);
        if (past) memcpy(past, next, sizeof next);
        for (int row = 0; row < 3; row++) {
            model->value[row][lane] = value[row];
            EACH(j) model->jacobian[row][j][lane] = jacobian[row][j];
        }
    }
}

/* Move lateral speed and yaw rate on. `moved` is how far the state is from where `model` holds. */
static void propagate(Block *g, Linear *model, const Lanes *moved)
{
    enum { V = LATERAL_SPEED, R = YAW_RATE };
    Lanes *jv = model->jacobian[1], *jr = model->jacobian[2], cv[N], cr[N], vv = {0}, vr = {0}, rr = {0};
    g->x[V] += model->value[1], g->x[R] += model->value[2];
    add_dot(&g->x[V], jv, moved), add_dot(&g->x[R], jr, moved);
    jv[V] += 1, jr[R] += 1;
    times(g, jv, cv), times(g, jr, cr);
    add_dot(&vv, jv, cv), add_dot(&vr, jv, cr), add_dot(&rr, jr, cr);
    EACH(j) g->p[AT(V, j)] = cv[j], g->p[AT(R, j)] = cr[j];
    g->p[AT(V, V)] = vv, g->p[AT(V, R)] = vr, g->p[AT(R, R)] = rr;
}

/* Steps the first `used` lanes; `misfit` gets the sums of their squared, normalised innovations. */
static void kalman_step(Block *g, int used, const Step *s, double (*trend)[TRENDS], Lanes *misfit)
{
    const double *in = s->in;
    const Lanes zero = {0};
    Evidence evidence = {zero, zero + 1};
    Linear model;
    Observation o;
    Lanes moved[N];

    drift(g, s);
    linearise(g, used, s, trend, &model);
    /* The accelerometer sees the very forces that then move the state. */
    memcpy(moved, g->x, sizeof moved);
    times(g, model.jacobian[0], o.c);
    o.variance = zero + in[ACCEL_VARIANCE];
    add_dot(&o.variance, model.jacobian[0], o.c);
    o.innovation = in[ACCEL_Y_MPS2] - model.value[0];
    measure(g, &o, s, &evidence);
    EACH(j) moved[j] = g->x[j] - moved[j];
    propagate(g, &model, moved);

    EACH(j) o.c[j] = g->p[AT(YAW_RATE, j)];
    o.variance = o.c[YAW_RATE] + in[YAW_RATE_VARIANCE];
    o.innovation = in[YAW_RATE_RADPS] - g->x[YAW_RATE];
    measure(g, &o, s, &evidence);

    if (isfinite(in[POSE_VARIANCE])) {
        double speed = in[SPEED_MPS];
        EACH(j) o.c[j] = g->p[AT(LATERAL_SPEED, j)] + speed * g->p[AT(HEADING_OFFSET, j)];
        o.innovation = in[POSE_LATERAL_MPS] - g->x[LATERAL_SPEED] - speed * g->x[HEADING_OFFSET];
        o.variance = zero + in[POSE_VARIANCE];
#ifdef IMU_AHEAD /* the navigation gives the lateral speed at the IMU */
        double swing = (s->tuning->car[2] + s->tuning->car[3]) * in[YAW_RATE_RADPS];
        EACH(j) o.c[j] += swing * g->p[AT(IMU_AHEAD, j)];
        o.innovation -= swing * g->x[IMU_AHEAD];
        o.variance += swing * o.c[IMU_AHEAD];
#endif
        o.variance += o.c[LATERAL_SPEED] + speed * o.c[HEADING_OFFSET];
        measure(g, &o, s, &evidence);
    }

    /* The mean of an inverse-gamma law on each residual's variance, with forgetting. */
    for (int axle = 0, i = FRONT_RESIDUAL; axle < 2; axle++, i++) {
        Lanes *variance = &g->residual_variance[axle];
        *variance += s->forget * (g->x[i] * g->x[i] + g->p[LOWER(i, i)] - *variance);
        EACH_LANE(lane)
            if ((*variance)[lane] < s->tuning->residual_floor)
                (*variance)[lane] = s->tuning->residual_floor;
    }
    for (int lane = 0; in[LEARNING] && lane < used; lane++)
        g->log_weight[lane] -= (evidence.squares[lane] + log(evidence.variances[lane])) / 2;
    *misfit = evidence.squares;
}
