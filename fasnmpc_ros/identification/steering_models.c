/* The loops of steering_models.py. Models lie side by side, with the lag varying fastest. */
#include <math.h>

/* As `_Bank` there. */
typedef struct {
    const double *dead_time_s, *limit_radps, *play_rad, *lag_s; /* the four axes */
    const double *gate_mps3;                                    /* the other half of each limit */
    double *passed_rad, *target_rad; /* behind each gate, and behind each play after that */
    /* A ring of recent commands, and for each a row of models as they stood when it was sent. */
    double *sent_s;
    float *angle_rad, *gap_rad, *rate_radps;
    float *usual, *squares, *products; /* a row of models for each dead time */
    int dead_times, limits, plays, lags, rows, newest;
} Bank;

static int models(const Bank *b) { return b->limits * b->plays * b->lags; }

/* Where the models stand at a time at which the command of `row` is in force. */
static void angles_at(const Bank *b, int row, double time_s, float *restrict angles_rad)
{
    float span_s = fmax(time_s - b->sent_s[row], 0.0), share[models(b)];
    for (int j = 0; j < b->lags; j++) share[j] = b->lag_s[j] ? 1 - expf(-span_s / b->lag_s[j]) : 1;
    for (int i = b->lags; i < models(b); i++) share[i] = share[i - b->lags];
    for (int i = 0, first = row * models(b); i < models(b); i++) {
        float moved = b->gap_rad[first + i] * share[i], most = b->rate_radps[first + i] * span_s;
        moved = moved > most ? most : moved;
        angles_rad[i] = b->angle_rad[first + i] + (moved < -most ? -most : moved);
    }
}

void add_command(Bank *b, double stamp_s, double target_rad, double told_radps, double rad_per_mps2)
{
    int row = (b->newest + 1) % b->rows, i = row * models(b);
    double span_s = stamp_s - b->sent_s[b->newest];
    angles_at(b, b->newest, stamp_s, b->angle_rad + i);
    b->newest = row;
    b->sent_s[row] = stamp_s;
    for (int r = 0; r < b->limits; r++) {
        double most_rad = isinf(b->gate_mps3[r]) ? INFINITY : b->gate_mps3[r] * rad_per_mps2 * span_s;
        double passed_rad = fmin(fmax(target_rad, b->passed_rad[r] - most_rad), b->passed_rad[r] + most_rad);
        b->passed_rad[r] = passed_rad;
        /* As in `steering_rate_radps`: a steering without lag moves at the commanded rate. */
        double limit_radps = b->limit_radps[r];
        double lagless_radps = told_radps ? fmin(fabs(told_radps), limit_radps) : limit_radps;
        for (int p = 0; p < b->plays; p++) {
            double half_rad = b->play_rad[p] / 2, *held_rad = b->target_rad + r * b->plays + p;
            *held_rad = fmin(fmax(*held_rad, passed_rad - half_rad), passed_rad + half_rad);
            for (int j = 0; j < b->lags; j++, i++) {
                b->gap_rad[i] = *held_rad - b->angle_rad[i];
                b->rate_radps[i] = b->lag_s[j] ? limit_radps : lagless_radps;
            }
        }
    }
}

void add_measurement(Bank *b, double stamp_s, double usual_share, double swing_rad)
{
    float angles_rad[models(b)], share = usual_share, measured = swing_rad, counts = share < 1;
    int row = b->newest, oldest = (b->newest + 1) % b->rows;
    for (int d = 0; d < b->dead_times; d++) {
        double time_s = stamp_s - b->dead_time_s[d];
        while (row != oldest && b->sent_s[row] > time_s) row = (row + b->rows - 1) % b->rows;
        angles_at(b, row, time_s, angles_rad);
        float *restrict usual = b->usual + d * models(b);
        float *restrict squares = b->squares + d * models(b);
        float *restrict products = b->products + d * models(b);
        for (int i = 0; i < models(b); i++) {
            float swing = angles_rad[i] - usual[i];
            usual[i] += share * swing;
            products[i] += counts * measured * swing;
            squares[i] += counts * swing * swing;
        }
    }
}
