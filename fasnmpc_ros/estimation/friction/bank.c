/* The two ways of running a weighted bank of Kalman filters: as a marginalised particle filter,
 * and as a pair of hypotheses. benchmarks/numpy_filter.py is the first in plain numpy.
 * Nothing here allocates. */
#include "weights.h"

/* The surface has changed: the curve starts anew from a prior, and the car's state stays. */
static void renew_curve(Block *bank, int k, const Gaussian *prior)
{
    for (int i = WEIGHTS; i < N; i++) OF(bank, k, x[i]) = prior->x[i];
    for (int f = LOWER(WEIGHTS, 0); f < LOWER(N, 0); f++) OF(bank, k, p[f]) = prior->p[f];
}

/* Systematic resampling in place: each spare copy overwrites a particle that drew none. */
static void resample(Buffers *io, int count, double uniform)
{
    double *copies = io->scratch, cumulative = 0, drawn = 0;
    for (int k = 0; k < count; k++) {
        cumulative += io->weight[k];
        double upto = k == count - 1 ? count : fmin(floor(cumulative * count + uniform), count);
        copies[k] = upto - drawn;
        drawn = upto;
    }
    for (int k = 0, vacant = 0; k < count; k++) {
        for (; copies[k] > 1; copies[k]--) {
            while (copies[vacant] != 0) vacant++;
            copy_member(io->bank, k, vacant);
            copies[vacant] = 1;
        }
    }
    for (int k = 0; k < count; k++) {
        io->weight[k] = 1.0 / count;
        OF(io->bank, k, log_weight) = -log(count);
    }
}

/* Lateral speed enters the tires nonlinearly, so it is drawn, to within a kernel's width. Given
 * the draw, everything else stays Gaussian. */
static void draw_lateral_speed(Block *g, int used, const Step *s, const double *normal)
{
    Observation o = {.variance = (Lanes){0} + INFINITY};
    double kernel = s->tuning->kernel_variance;
    int drawn = 0;
    for (int lane = 0; lane < used; lane++) {
        double variance = g->p[LOWER(LATERAL_SPEED, LATERAL_SPEED)][lane];
        if (variance <= 2 * kernel) continue;
        o.variance[lane] = variance * variance / (variance - kernel);
        o.innovation[lane] = sqrt(o.variance[lane]) * normal[lane];
        drawn++;
    }
    if (!drawn) return;
    EACH(j) o.c[j] = g->p[AT(LATERAL_SPEED, j)];
    condition(g, &o, s);
}

/* `uniform` has count + 1 draws and `normal` has count. */
void particle_step(Buffers *io, int count, int classes, const double *uniform, const double *normal)
{
    Step s = step_of(io->tuning, io->step);
    /* Changes are rare, so more of them are proposed than expected, and the weights pay for it. */
    double change = io->step[CHANGE_PROBABILITY];
    double proposed = change > 0 ? fmax(io->tuning->jump_share, fmin(4 * change, 0.5)) : 0;
    double stay = log((1 - change) / (1 - proposed));
    for (int first = 0; first < count; first += LANES) {
        Block *g = &io->bank[first / LANES];
        int used = count - first < LANES ? count - first : LANES;
        for (int lane = 0; lane < used; lane++) {
            double draw = uniform[first + lane];
            if (draw < proposed) {
                const Gaussian *prior = &io->priors[(int)(draw / proposed * classes)];
                renew_curve(g, lane, prior);
                g->log_weight[lane] += log(change * classes / proposed) + prior->log_weight;
            } else {
                g->log_weight[lane] += stay;
            }
        }
        kalman_step(g, used, &s, NULL, (Lanes *)&io->scratch[first]);
        if (io->step[LEARNING]) draw_lateral_speed(g, used, &s, &normal[first]);
    }
    if (normalise(io, count) < count / 2.0) resample(io, count, uniform[count]);
}

/* One filter says that the surface is the same. The other says that it has changed, and takes in,
 * at every step, the chance that this has happened just now. */
void hypothesis_step(Buffers *io)
{
    enum { SAME, CHANGED, COUNT, JUST_NOW = COUNT };
    Step s = step_of(io->tuning, io->step);
    Block *g = io->bank;
    double change = io->step[CHANGE_PROBABILITY];
    if (change > 0) {
        Gaussian mixed = {0};
        mixture(g, (Lanes *)io->weight, COUNT, &mixed);
        set_member(g, JUST_NOW, &mixed);
        renew_curve(g, JUST_NOW, io->priors);
        double kept = (1 - change) * io->weight[CHANGED], sum = kept + change;
        mixture(g, &(Lanes){0, kept / sum, change / sum}, LANES, &mixed);
        mixed.log_weight = log(sum);
        set_member(g, CHANGED, &mixed);
        g->log_weight[SAME] += log(1 - change);
    }
    kalman_step(g, COUNT, &s, NULL, (Lanes *)io->scratch);
    normalise(io, COUNT);
    if (io->weight[CHANGED] > 0.99) {
        copy_member(g, CHANGED, SAME);
        g->log_weight[CHANGED] = -INFINITY;
        normalise(io, COUNT);
    }
}
