/* From one cycle to the next, nearly the same constraints bind. If it is known which, the QP is one
 * Riccati sweep. So the last cycle's set is tried, and corrected until the solution bears it out. */
#include <math.h>
#include <stdlib.h>

#include "solver.h"

#define MOST_SWEEPS 12     /* about as dear as acados's solve */
#define HOLDING_WEIGHT 1e7 /* keeps a value within about 1e-5 of its bound */
#define AT_BOUND 1e-4      /* about as near as acados's interior point comes */

/* The slope of a row's slack cost is weight * value + pull. */
static void slack_cost(const Buffers *io, int k, int row, int place, double *weight, double *pull)
{
    double bound = place > 0 ? io->upper[k][row] : io->lower[k][row];
    *weight = place == INSIDE ? 0 : abs(place) == HELD ? HOLDING_WEIGHT : io->slack_quadratic[row];
    *pull = place == INSIDE ? 0 : -*weight * bound;
    if (abs(place) == BEYOND) *pull += copysign(io->slack_linear[row], place);
}

static void sweep(Solver *solver, const Buffers *io)
{
    int n = solver->steps;
    double to_go[2][NTOGO], weight[NC], pull[NC];
    CALL(terminal_to_go, IN(io->x[n], io->shared, io->reference[n]), OUT(to_go[n % 2]));
    for (int k = n - 1; k >= 0; k--) {
        Stage *s = &solver->stage[k];
        for (int row = 0; row < NC; row++)
            slack_cost(io, k, row, s->place[row], &weight[row], &pull[row]);
        CALL(backward, IN(s->linearised, weight, pull, to_go[(k + 1) % 2]),
             OUT(s->gain, s->push, to_go[k % 2]));
    }
    for (Stage *s = solver->stage; s < solver->stage + n; s++)
        CALL(forward, IN(s->linearised, s->gain, s->push, s->dx), OUT(s->du, s->value, s[1].dx));
}

/* How far a row lies outside its bounds; negative inside them. */
static double excess(const Solver *solver, const Buffers *io, int k, int row)
{
    if (k < 1 || k >= solver->steps) return -INFINITY;
    double value = solver->stage[k].value[row];
    return fmax(value - io->upper[k][row], io->lower[k][row] - value);
}

/* The place that the solution suggests for a row. It moves by one at most. */
static int corrected(const Solver *solver, const Buffers *io, int k, int row)
{
    const Stage *s = &solver->stage[k];
    int place = s->place[row], side = place > 0 ? 1 : -1;
    double over = s->value[row] - io->upper[k][row], under = io->lower[k][row] - s->value[row];
    if (place == INSIDE) return over > 0 ? HELD : under > 0 ? -HELD : INSIDE;
    double force = HOLDING_WEIGHT * (place > 0 ? over : under);
    if (force < 0) return place - side;
    return abs(place) == HELD && force > io->slack_linear[row] ? place + side : place;
}

/* True if the solution agrees with every place. */
static bool correct_places(Solver *solver, const Buffers *io)
{
    bool agreed = true;
    for (int k = 0; k < solver->steps; k++) {
        signed char *place = solver->stage[k].place;
        for (int row = 0; row < (k ? NC : NU); row++) { /* nothing can change the first state */
            int suggested = corrected(solver, io, k, row);
            if (suggested == place[row]) continue;
            agreed = false;
            /* A state that is held at its worst step mostly comes back at the neighbours too. */
            double own = excess(solver, io, k, row);
            bool worst = own >= excess(solver, io, k - 1, row) && own >= excess(solver, io, k + 1, row);
            if (row < NU || place[row] != INSIDE || worst) place[row] = suggested;
        }
    }
    return agreed;
}

bool step_by_active_set(Solver *solver, Buffers *io)
{
    for (int row = NU; row < NC; row++) solver->stage[0].place[row] = INSIDE;
    for (int sweeps = 0; sweeps < MOST_SWEEPS; sweeps++) {
        sweep(solver, io);
        if (!correct_places(solver, io)) continue;
        for (int k = 0; k < solver->steps; k++) {
            for (int i = 0; i < NU; i++) io->u[k][i] += solver->stage[k].du[i];
            for (int i = 0; i < NX; i++) io->x[k + 1][i] += solver->stage[k + 1].dx[i];
        }
        return true;
    }
    for (int k = 0; k < solver->steps; k++)
        for (int row = 0; row < NC; row++) solver->stage[k].place[row] = INSIDE;
    return false;
}

void adopt_active_set(Solver *solver, const Buffers *io, const double (*before)[NU])
{
    static const double no_gain[NU * NX];
    for (int k = 0; k < solver->steps; k++) {
        Stage *s = &solver->stage[k];
        for (int i = 0; i < NU; i++) s->push[i] = io->u[k][i] - before[k][i];
        CALL(forward, IN(s->linearised, no_gain, s->push, s->dx), OUT(s->du, s->value, s[1].dx));
        for (int row = 0; row < NC; row++) {
            double over = s->value[row] - io->upper[k][row], under = io->lower[k][row] - s->value[row];
            double beyond = fmax(over, under);
            int place = beyond > AT_BOUND ? BEYOND : beyond > -AT_BOUND ? HELD : INSIDE;
            s->place[row] = over > under ? place : -place;
        }
    }
}
