/* The tire filter: a bank of Kalman filters that draws no random numbers.
 *
 * Each lane is one kind of road, and has two hypotheses. The steady one holds that the road has long
 * been of that kind. The change holds that it has become so lately, and takes in, at every
 * step, the chance that this has happened just now. Nothing here allocates. */
#include "weights.h"

enum { STEADY, CHANGE, COUNT = 2 * LANES };

/* The fields of tire_tuning.py's `packed`, in its order. */
typedef struct {
    Tuning common;
    double lowest[N], highest[N], memory_s[N], unaided_memory_s[N], held_in_turns[N];
    double log_change_share[LANES], doubts_sensors[LANES], unaided_toll_hz[LANES];
    double free_bank_density;
    double usual_slip_rad, slip_density;
} TireTuning;

static const double NEGLIGIBLE = -60; /* as a log weight */
static const double SLIPPERY_FROM = 2; /* as 1 / peak */

/* Lane by lane, `into` becomes the Gaussian with the moments of both. */
static void merge(Block *restrict into, const Block *restrict other, const Lanes *log_weight)
{
    Lanes share, away[N];
    EACH_LANE(lane) {
        double ours = into->log_weight[lane], theirs = (*log_weight)[lane], top = fmax(ours, theirs);
        double taken = exp(theirs - top), sum = exp(ours - top) + taken;
        share[lane] = taken / sum;
        into->log_weight[lane] = top + log(sum);
    }
    EACH(i) away[i] = other->x[i] - into->x[i];
    EACH(i) {
        into->x[i] += share * away[i];
        for (int j = 0, f = LOWER(i, 0); j <= i; j++, f++)
            into->p[f] += share * (other->p[f] - into->p[f] + (1 - share) * away[i] * away[j]);
    }
    for (int axle = 0; axle < 2; axle++)
        into->residual_variance[axle] +=
            share * (other->residual_variance[axle] - into->residual_variance[axle]);
}

static void set_state(Block *g, int lane, int i, double mean, double variance)
{
    g->x[i][lane] = mean;
    EACH(j) g->p[AT(i, j)][lane] = 0;
    g->p[LOWER(i, i)][lane] = variance;
}

/* The lateral speed at which the rear axle does not slip. */
static double rolling_mps(const Block *g, int lane, const Step *s)
{
    return s->tuning->car[3] * g->x[YAW_RATE][lane];
}

/* What is believed now, but on a new road of each kind. */
static void propose(const Buffers *io, const Step *s, Block *fresh)
{
    const TireTuning *t = (const TireTuning *)io->tuning;
    Gaussian now = {0};
    mixture(io->bank, (Lanes *)io->weight, COUNT, &now);
    for (int f = 0; f < FIELDS; f++) ((Lanes *)fresh)[f] = (Lanes){0} + ((double *)&now)[f];
    EACH_LANE(lane) {
        const Gaussian *prior = &io->priors[lane];
        for (int i = CURVE; i < N; i++) fresh->x[i][lane] = prior->x[i];
        for (int f = LOWER(CURVE, 0); f < LOWER(N, 0); f++) fresh->p[f][lane] = prior->p[f];
        if (!t->doubts_sensors[lane]) continue;
        /* These lanes hold that the filter has gone astray, so they keep nothing that could trap. */
        set_state(fresh, lane, BANK, 0, prior->p[LOWER(BANK, BANK)]);
        double spread_mps = t->usual_slip_rad / 3 * s->in[SPEED_MPS];
        set_state(fresh, lane, LATERAL_SPEED, rolling_mps(fresh, lane, s), spread_mps * spread_mps);
    }
}

static void challenge(Buffers *io, const Step *s, double change)
{
    const TireTuning *t = (const TireTuning *)io->tuning;
    Block fresh;
    Lanes log_weight;
    propose(io, s, &fresh);
    EACH_LANE(lane) log_weight[lane] = log(change / (1 - change)) + t->log_change_share[lane];
    EACH_LANE(lane)
        if (s->in[SLIPPERY] && io->priors[lane].x[REAR_SLIPPERINESS] < SLIPPERY_FROM)
            log_weight[lane] = NEGLIGIBLE;
    merge(&io->bank[CHANGE], &fresh, &log_weight);
}

/* A change hypothesis that outweighs its steady one joins it, and frees its place. */
static void promote(Block *bank)
{
    Lanes promoted = (Lanes){0} - INFINITY;
    int any = 0;
    EACH_LANE(lane) {
        if (bank[CHANGE].log_weight[lane] < bank[STEADY].log_weight[lane] + 1) continue;
        promoted[lane] = bank[CHANGE].log_weight[lane];
        bank[CHANGE].log_weight[lane] = NEGLIGIBLE;
        any = 1;
    }
    if (any) merge(&bank[STEADY], &bank[CHANGE], &promoted);
}

/* Noise that keeps a decaying state at this variance. */
static void renew(Block *g, const Step *s, int i, double variance)
{
    g->p[LOWER(i, i)] += (1 - s->decay[i] * s->decay[i]) * variance;
}

/* The noise that depends on the driving. */
static void disturb(Block *g, const Step *s, int aided)
{
    const TireTuning *t = (const TireTuning *)s->tuning;
    renew(g, s, FRONT_RESIDUAL, s->in[RESIDUAL_VARIANCE]);
    renew(g, s, REAR_RESIDUAL, s->in[RESIDUAL_VARIANCE]);
    renew(g, s, SLACK, s->in[SLACK_VARIANCE]);
    /* The bank may change quickly wherever that cannot be mistaken for the tires' slip. */
    if (aided || !s->in[LEARNING])
        g->p[LOWER(BANK, BANK)] += t->free_bank_density * t->free_bank_density * s->in[STEP_S];
}

/* What was learned fades toward the prior, so that a weak but lasting error cannot outweigh it. */
static void fade(Block *g, const Gaussian *priors, const Step *s, int aided)
{
    const TireTuning *t = (const TireTuning *)s->tuning;
    const double *memory_s = aided ? t->memory_s : t->unaided_memory_s;
    double kept[N];
    EACH(i) kept[i] = 1 - s->in[STEP_S] / memory_s[i];
    if (!aided) EACH_LANE(lane) g->log_weight[lane] -= t->unaided_toll_hz[lane] * s->in[STEP_S];
    for (int i = LEARNED; i < N; i++) {
        if (kept[i] == 1) continue;
        EACH_LANE(lane) g->x[i][lane] += (1 - kept[i]) * (priors[lane].x[i] - g->x[i][lane]);
        g->p[LOWER(i, i)] *= kept[i];
        EACH(j) g->p[AT(i, j)] *= kept[i];
        for (int j = i < CURVE ? i : CURVE, f = LOWER(i, j); j <= i; j++, f++)
            EACH_LANE(lane) g->p[f][lane] += (1 - kept[i] * kept[j]) * priors[lane].p[f];
    }
}

/* Once both axles slide, nothing but a pose shows the lateral speed. Cars are seldom driven so,
 * which counts as a weak measurement of whatever rear slip exceeds the usual. */
static void doubt_sliding(Block *g, const Step *s)
{
    const TireTuning *t = (const TireTuning *)s->tuning;
    double speed_mps = fmax(fabs(s->in[SPEED_MPS]), 2 * s->tuning->car[4]);
    double usual_mps = t->usual_slip_rad * speed_mps, density = t->slip_density * speed_mps;
    Observation o = {.variance = (Lanes){0} + INFINITY};
    int any = 0;
    EACH_LANE(lane) {
        double sliding_mps = g->x[LATERAL_SPEED][lane] - rolling_mps(g, lane, s);
        if (fabs(sliding_mps) <= usual_mps) continue;
        o.innovation[lane] = copysign(usual_mps, sliding_mps) - sliding_mps;
        o.variance[lane] = g->p[LOWER(LATERAL_SPEED, LATERAL_SPEED)][lane]
                           + density * density / s->in[STEP_S];
        g->log_weight[lane] -= o.innovation[lane] * o.innovation[lane] / o.variance[lane] / 2;
        any = 1;
    }
    if (!any) return;
    EACH(j) o.c[j] = g->p[AT(LATERAL_SPEED, j)];
    condition(g, &o, s);
}

/* A state beyond its range returns to the edge, and takes along what is correlated with it. */
static void confine(Block *g, const TireTuning *t)
{
    for (int i = LEARNED; i < N; i++) {
        EACH_LANE(lane) {
            double value = g->x[i][lane];
            if (value >= t->lowest[i] && value <= t->highest[i]) continue;
            double edge = value < t->lowest[i] ? t->lowest[i] : t->highest[i];
            double gain = (edge - value) / g->p[LOWER(i, i)][lane];
            EACH(j) g->x[j][lane] += gain * g->p[AT(i, j)][lane];
            for (int j = LEARNED; j <= i; j++)
                g->x[j][lane] = fmin(fmax(g->x[j][lane], t->lowest[j]), t->highest[j]);
        }
    }
}

void tire_step(Buffers *io, double (*trend)[TRENDS])
{
    const TireTuning *t = (const TireTuning *)io->tuning;
    Step s = step_of(io->tuning, io->step);
    if (io->step[LEARNING]) memcpy(s.held, t->held_in_turns, sizeof s.held);
    /* A slow, tight turn says nothing about the tires, and all the more about the steering. */
    else if (io->step[STEERED]) s.held[STEERING_GAIN] = 0;
    if (io->step[LEARNING]) s.held[ACCEL_BIAS] = io->step[BIAS_HELD];
    if (io->step[STEERED] || !io->step[FRESH]) s.held[STEERING_OFFSET] = 1;
    if (!io->step[FRESH]) s.held[STEERING_GAIN] = s.held[ACCEL_BIAS] = 1;
    int aided = isfinite(io->step[POSE_VARIANCE]);
    if (io->step[CHANGE_PROBABILITY] > 0) challenge(io, &s, io->step[CHANGE_PROBABILITY]);
    for (int b = STEADY; b <= CHANGE; b++) {
        Block *g = &io->bank[b];
        if (io->step[LEARNING]) fade(g, io->priors, &s, aided);
        Lanes before = g->log_weight;
        disturb(g, &s, aided);
        kalman_step(g, LANES, &s, &trend[b * LANES], (Lanes *)&io->scratch[b * LANES]);
        g->log_weight = before + io->step[EVIDENCE_SHARE] * (g->log_weight - before);
        if (!aided) doubt_sliding(g, &s);
        confine(g, t);
        EACH_LANE(lane) if (g->log_weight[lane] < NEGLIGIBLE) g->log_weight[lane] = NEGLIGIBLE;
    }
    promote(io->bank);
    normalise(io, COUNT);
}

/* The moments of `curve_row` over the members that count. */
void curve_moments(int count, const Block *bank, double *mean, double (*covariance)[ROW],
                   double *residual_variance)
{
    enum { ROAD = N - CURVE };
    double sum = 0, counted = 0, road[ROAD], p[ROAD][ROAD], row[ROW], spread[ROW][ROW];
    memset(mean, 0, ROW * sizeof *mean);
    memset(covariance, 0, ROW * sizeof *covariance);
    memset(residual_variance, 0, 2 * sizeof *residual_variance);
    for (int k = 0; k < count; k++) sum += exp(OF(bank, k, log_weight));
    for (int k = 0; k < count; k++) {
        double weight = exp(OF(bank, k, log_weight)) / sum;
        for (int axle = 0; axle < 2; axle++)
            residual_variance[axle] += weight * OF(bank, k, residual_variance[axle]);
        if (weight <= 1e-4) continue;
        for (int i = 0; i < ROAD; i++) {
            road[i] = OF(bank, k, x[CURVE + i]);
            for (int j = 0; j < ROAD; j++) p[i][j] = OF(bank, k, p[AT(CURVE + i, CURVE + j)]);
        }
        curve_row((const double *[]){road, *p}, (double *[]){row, *spread}, NULL, NULL, 0);
        counted += weight;
        for (int i = 0; i < ROW; i++) {
            mean[i] += weight * row[i];
            for (int j = 0; j < ROW; j++) covariance[i][j] += weight * (spread[i][j] + row[i] * row[j]);
        }
    }
    for (int i = 0; i < ROW; i++) mean[i] /= counted;
    for (int i = 0; i < ROW; i++)
        for (int j = 0; j < ROW; j++) covariance[i][j] = covariance[i][j] / counted - mean[i] * mean[j];
}
