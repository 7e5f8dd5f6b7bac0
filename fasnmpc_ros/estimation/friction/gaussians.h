/* Storage for many Gaussians, LANES to a block, so that one instruction serves several filters.
 * gaussians.py is the view from Python. */
#include <string.h>

#include "sizes.h"

#define EACH(i) for (int i = 0; i < N; i++)
#define EACH_LANE(lane) for (int lane = 0; lane < LANES; lane++)
#define LOWER(i, j) ((i) * ((i) + 1) / 2 + (j))
#define AT(i, j) ((i) >= (j) ? LOWER(i, j) : LOWER(j, i))

typedef double Lanes __attribute__((vector_size(8 * LANES)));

/* p is the lower triangle of the covariance, row by row. */
typedef struct {
    Lanes x[N], p[LOWER(N, 0)], residual_variance[2], log_weight;
} Block;

typedef struct {
    double x[N], p[LOWER(N, 0)], residual_variance[2], log_weight;
} Gaussian;

enum { FIELDS = sizeof(Gaussian) / sizeof(double) };

/* A field of the k-th Gaussian in an array of blocks. */
#define OF(bank, k, field) (bank)[(k) / LANES].field[(k) % LANES]

static inline double *first_field(Block *bank, int k)
{
    return (double *)&bank[k / LANES] + k % LANES;
}

static void copy_member(Block *bank, int from, int to)
{
    double *source = first_field(bank, from), *target = first_field(bank, to);
    for (int f = 0; f < FIELDS; f++) target[f * LANES] = source[f * LANES];
}

static void set_member(Block *bank, int k, const Gaussian *g)
{
    double *target = first_field(bank, k);
    for (int f = 0; f < FIELDS; f++) target[f * LANES] = ((const double *)g)[f];
}

static inline double total(const Lanes *values)
{
    double sum = 0;
    EACH_LANE(lane) sum += (*values)[lane];
    return sum;
}

static void mixture_mean(const Block *bank, const Lanes *weight, int count, double *mean)
{
    Lanes sum[N] = {0};
    for (int b = 0; b * LANES < count; b++) EACH(j) sum[j] += weight[b] * bank[b].x[j];
    EACH(j) mean[j] = total(&sum[j]);
}

/* The Gaussian with the mean and covariance of a weighted bank. */
void mixture(const Block *bank, const Lanes *weight, int count, Gaussian *out)
{
    Block sum = {0};
    mixture_mean(bank, weight, count, out->x);
    for (int b = 0; b * LANES < count; b++) {
        Lanes away[N];
        EACH(j) away[j] = bank[b].x[j] - out->x[j];
        EACH(i) for (int j = 0; j <= i; j++)
            sum.p[LOWER(i, j)] += weight[b] * (bank[b].p[LOWER(i, j)] + away[i] * away[j]);
        for (int axle = 0; axle < 2; axle++)
            sum.residual_variance[axle] += weight[b] * bank[b].residual_variance[axle];
    }
    for (int f = 0; f < LOWER(N, 0); f++) out->p[f] = total(&sum.p[f]);
    for (int axle = 0; axle < 2; axle++)
        out->residual_variance[axle] = total(&sum.residual_variance[axle]);
}
