/* One real-time iteration in one call: linearise, spread the uncertainty, tighten, solve. */
#include <math.h>
#include <stdlib.h>
#include <string.h>

#include "solver.h"

Solver *solver_create(int steps)
{
    Solver *solver = calloc(1, sizeof(Solver) + (steps + 1) * sizeof(Stage));
    solver->steps = steps;
    solver->acados = create_acados(steps);
    if (solver->acados) return solver;
    free(solver);
    return NULL;
}

void solver_free(Solver *solver)
{
    free_acados(solver->acados);
    free(solver);
}

/* Move the plan one step on, holding its last input. */
void solver_shift(Solver *solver, Buffers *io)
{
    int n = solver->steps;
    memmove(io->x, io->x + 1, n * sizeof io->x[0]);
    memmove(io->u, io->u + 1, (n - 1) * sizeof io->u[0]);
    for (Stage *s = solver->stage; s < solver->stage + n - 1; s++)
        memcpy(s->place, s[1].place, sizeof s->place);
    CALL(next_state, IN(io->x[n - 1], io->u[n - 1], io->shared, io->reference[n - 1]),
         OUT(io->x[n]));
}

/* Feedback gains backward, then covariances forward, along the last plan. */
static void propagate_uncertainty(Solver *solver, Buffers *io)
{
    int n = solver->steps;
    double cost_to_go[2][NX * NX], cross[2][NX * NCURVE];
    CALL(terminal_cost, IN(io->x[n], io->shared, io->reference[n]), OUT(cost_to_go[n % 2]));
    for (int k = n - 1; k >= 0; k--) {
        Stage *s = &solver->stage[k];
        CALL(feedback, IN(s->linearised, cost_to_go[(k + 1) % 2]), OUT(s->gain, cost_to_go[k % 2]));
    }
    memcpy(cross[0], io->start_cross, sizeof cross[0]);
    for (int k = 0; k < n; k++) {
        Stage *s = &solver->stage[k];
        CALL(spread,
             IN(s->linearised, io->u[k], io->shared, io->reference[k], s->gain, io->uncertainty,
                io->covariance[k], cross[k % 2], io->covariance[0]),
             OUT(io->std[k], io->covariance[k + 1], cross[(k + 1) % 2]));
    }
}

static bool plan_is_finite(const Solver *solver, const Buffers *io)
{
    double sum = 0;
    for (int k = 0; k <= solver->steps; k++)
        for (int i = 0; i < NX; i++) sum += io->x[k][i] + io->covariance[k][i * NX + i];
    return isfinite(sum);
}

/* By acados. The next cycle begins with the constraints that bind in its solution. */
static bool step_and_adopt(Solver *solver, Buffers *io)
{
    double before[solver->steps][NU];
    memcpy(before, io->u, sizeof before);
    if (!step_by_acados(solver, io)) return false;
    adopt_active_set(solver, io, before);
    return true;
}

/* Returns one of layout.py's `Outcome`. */
int solver_iterate(Solver *solver, Buffers *io, int stochastic, int try_active_set)
{
    int n = solver->steps;
    memcpy(io->x[0], io->start, sizeof io->x[0]);
    for (int k = 0; k < n; k++)
        CALL(linearise, IN(io->x[k], io->u[k], io->shared, io->reference[k], io->x[k + 1]),
             OUT(solver->stage[k].linearised));
    if (stochastic) {
        propagate_uncertainty(solver, io);
    } else {
        memset(io->std, 0, n * sizeof io->std[0]);
        memset(io->covariance, 0, (n + 1) * sizeof io->covariance[0]);
    }
    for (int k = 0; k < n; k++)
        CALL(bounds, IN(io->x[k], io->shared, io->reference[k], io->limits, io->std[k]),
             OUT(io->lower[k], io->upper[k]));
    int outcome = FAILED;
    if (try_active_set && step_by_active_set(solver, io)) outcome = BY_ACTIVE_SET;
    else if (step_and_adopt(solver, io)) outcome = BY_ACADOS;
    return plan_is_finite(solver, io) ? outcome : FAILED;
}
