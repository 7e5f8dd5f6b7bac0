/* Fits the prediction tire to a belief, once per cycle. curve_fit.py says what is fitted. */
#include <math.h>
#include <stdbool.h>
#include <string.h>

#include "sizes.h"

enum { KNEES = NCURVE / 2 };

/* Least squares over the weights that are `free`, from the normal equations. The others are 0. */
static void solve_free(double gram[KNEES][KNEES], const double *moment, const bool *free, double *z)
{
    double a[KNEES][KNEES];
    for (int i = 0; i < KNEES; i++) {
        for (int j = 0; j < KNEES; j++) a[i][j] = free[i] && free[j] ? gram[i][j] : i == j;
        z[i] = free[i] ? moment[i] : 0;
    }
    for (int pivot = 0; pivot < KNEES; pivot++) {
        for (int i = 0; i < KNEES; i++) {
            if (i == pivot) continue;
            double factor = a[i][pivot] / a[pivot][pivot];
            for (int j = pivot; j < KNEES; j++) a[i][j] -= factor * a[pivot][j];
            z[i] -= factor * z[pivot];
        }
    }
    for (int i = 0; i < KNEES; i++) z[i] /= a[i][i];
}

/* Moves `w` toward `z`. If a weight reaches 0 on the way, it stops there, and returns which. */
static int approach(double *w, const double *z)
{
    double share = 1;
    int blocking = -1;
    for (int i = 0; i < KNEES; i++) {
        if (z[i] >= 0 || w[i] >= share * (w[i] - z[i])) continue;
        share = w[i] / (w[i] - z[i]);
        blocking = i;
    }
    for (int i = 0; i < KNEES; i++) w[i] = i == blocking ? 0 : fmax(w[i] + share * (z[i] - w[i]), 0);
    return blocking;
}

/* Lawson and Hanson's method. Every iterate is non-negative, so a cut-off one will do. */
static void non_negative_least_squares(double gram[KNEES][KNEES], const double *moment, double *w)
{
    bool free[KNEES] = {false};
    memset(w, 0, KNEES * sizeof *w);
    for (int round = 0; round < 4 * KNEES; round++) {
        double steepest = 1e-12 * fabs(moment[0]), z[KNEES];
        int chosen = -1;
        for (int i = 0; i < KNEES; i++) {
            double descent = moment[i];
            for (int j = 0; j < KNEES; j++) descent -= gram[i][j] * w[j];
            if (!free[i] && descent > steepest) steepest = descent, chosen = i;
        }
        if (chosen < 0) return;
        free[chosen] = true;
        for (;;) {
            solve_free(gram, moment, free, z);
            int blocking = approach(w, z);
            if (blocking < 0) break;
            free[blocking] = false;
        }
    }
}

/* `basis` holds the belief's `size` functions at each of `points` slip angles, and `ramps` ours. */
void fit_curve(int size, int points, const double (*basis)[size], const double (*ramps)[KNEES],
               const double *variance_floor, const double (*mean)[size],
               const double (*covariance)[2 * size], double (*weights)[KNEES])
{
    for (int axle = 0; axle < 2; axle++) {
        double gram[KNEES][KNEES] = {{0}}, moment[KNEES] = {0};
        for (int k = 0, first = axle * size; k < points; k++) {
            double value = 0, variance = 0;
            for (int i = 0; i < size; i++) {
                value += basis[k][i] * mean[axle][i];
                for (int j = 0; j < size; j++)
                    variance += basis[k][i] * covariance[first + i][first + j] * basis[k][j];
            }
            double certainty = 1 / (fabs(variance) + *variance_floor);
            for (int i = 0; i < KNEES; i++) {
                moment[i] += certainty * ramps[k][i] * value;
                for (int j = 0; j < KNEES; j++) gram[i][j] += certainty * ramps[k][i] * ramps[k][j];
            }
        }
        non_negative_least_squares(gram, moment, weights[axle]);
    }
}
