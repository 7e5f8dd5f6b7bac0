/* What every weighted bank of Kalman filters needs: its buffers, and its weights normalised. */
#include "kalman.h"

typedef struct {
    double misfit, lateral_speed_variance, yaw_rate_variance;
} Summary;

/* The arrays of bank.py, in its order. `weight` and `scratch` are padded to whole blocks. */
typedef struct {
    const Tuning *tuning;
    const double *step;
    const Gaussian *priors; /* the surface classes, with log weights */
    Block *bank;
    double *weight, *scratch, *mean;
    Summary *summary;
} Buffers;

static double variance_of(const Buffers *io, int count, int i)
{
    Lanes sum = {0};
    for (int b = 0; b * LANES < count; b++) {
        Lanes away = io->bank[b].x[i] - io->mean[i];
        sum += ((Lanes *)io->weight)[b] * (io->bank[b].p[LOWER(i, i)] + away * away);
    }
    return total(&sum);
}

/* Fills weight, mean and summary, and leaves the log weights normalised. Returns the effective count. */
static double normalise(Buffers *io, int count)
{
    double top = -INFINITY, sum = 0, squares = 0;
    for (int k = 0; k < count; k++)
        if (OF(io->bank, k, log_weight) > top) top = OF(io->bank, k, log_weight);
    for (int k = 0; k < count; k++) sum += io->weight[k] = exp(OF(io->bank, k, log_weight) - top);
    double shift = top + log(sum);
    *io->summary = (Summary){0};
    for (int k = 0; k < count; k++) {
        double weight = io->weight[k] /= sum;
        OF(io->bank, k, log_weight) -= shift;
        squares += weight * weight;
        io->summary->misfit += weight * io->scratch[k];
    }
    mixture_mean(io->bank, (Lanes *)io->weight, count, io->mean);
    io->summary->lateral_speed_variance = variance_of(io, count, LATERAL_SPEED);
    io->summary->yaw_rate_variance = variance_of(io, count, YAW_RATE);
    return 1 / squares;
}
