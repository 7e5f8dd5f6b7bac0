/* One real-time iteration in one call. The mathematics is generated from ocp.py; this file only
 * walks the horizon and talks to acados. */
#include <math.h>
#include <stdlib.h>
#include <string.h>

#include "acados_solver_tracker.h"
#include "generated.h"
#include "sizes.h"

#define CALL(function, inputs, outputs) function(inputs, outputs, NULL, NULL, 0)
#define IN(...) ((const double *[]){__VA_ARGS__})
#define OUT(...) ((double *[]){__VA_ARGS__})

typedef struct {
    double a[NX * NX], b[NX * NU], gain[NU * NX]; /* a and b are column-major, as in acados */
} Linearisation;

/* The arrays of solver.py, in its order. */
typedef struct {
    const double *shared, *limits, *uncertainty;
    const double (*reference)[NREFERENCE];
    const double *start, *start_cross;
    double (*x)[NX], (*u)[NU], (*covariance)[NX * NX];
    double (*std)[NC], (*lower)[NC], (*upper)[NC];
} Buffers;

typedef struct {
    int steps;
    tracker_solver_capsule *acados;
    Linearisation stage[];
} Solver;

Solver *solver_create(int steps)
{
    Solver *solver = calloc(1, sizeof(Solver) + steps * sizeof(Linearisation));
    double lengths[steps];
    for (int k = 0; k < steps; k++) lengths[k] = 1.0;
    solver->steps = steps;
    solver->acados = tracker_acados_create_capsule();
    if (tracker_acados_create_with_discretization(solver->acados, steps, lengths) == 0) {
        ocp_nlp_solver_opts_set(solver->acados->nlp_config, solver->acados->nlp_opts, "qp_mu0",
                                &(double){INITIAL_BARRIER});
        return solver;
    }
    tracker_acados_free_capsule(solver->acados);
    free(solver);
    return NULL;
}

void solver_free(Solver *solver)
{
    tracker_acados_free(solver->acados);
    tracker_acados_free_capsule(solver->acados);
    free(solver);
}

/* Move the plan one step on, holding its last input. */
void solver_shift(Solver *solver, Buffers *io)
{
    int n = solver->steps;
    memmove(io->x, io->x + 1, n * sizeof io->x[0]);
    memmove(io->u, io->u + 1, (n - 1) * sizeof io->u[0]);
    memmove(solver->stage, solver->stage + 1, (n - 1) * sizeof solver->stage[0]);
    CALL(next_state, IN(io->x[n - 1], io->u[n - 1], io->shared, io->reference[n - 1]),
         OUT(io->x[n]));
}

/* Feedback gains backward, then covariances forward, along the last plan. The Jacobians are those
 * that acados computed for the last QP, so uncertainty needs no linearisation of its own. */
static void propagate_uncertainty(Solver *solver, Buffers *io)
{
    int n = solver->steps;
    double cost_to_go[2][NX * NX], cross[2][NX * NCURVE];
    CALL(terminal_cost, IN(io->x[n], io->shared, io->reference[n]), OUT(cost_to_go[n % 2]));
    for (int k = n - 1; k >= 0; k--) {
        Linearisation *s = &solver->stage[k];
        CALL(feedback,
             IN(io->x[k], io->u[k], io->shared, io->reference[k], s->a, s->b,
                cost_to_go[(k + 1) % 2]),
             OUT(s->gain, cost_to_go[k % 2]));
    }
    memcpy(cross[0], io->start_cross, sizeof cross[0]);
    for (int k = 0; k < n; k++) {
        Linearisation *s = &solver->stage[k];
        CALL(spread,
             IN(io->x[k], io->u[k], io->shared, io->reference[k], s->a, s->b, s->gain,
                io->uncertainty, io->covariance[k], cross[k % 2], io->covariance[0]),
             OUT(io->std[k], io->covariance[k + 1], cross[(k + 1) % 2]));
    }
}

static void set_bound(tracker_solver_capsule *c, int k, const char *field, const double *value)
{
#ifdef BOUNDS_SET_TAKES_OUT
    ocp_nlp_constraints_model_set(c->nlp_config, c->nlp_dims, c->nlp_in, c->nlp_out, k, field,
                                  (void *)value);
#else
    ocp_nlp_constraints_model_set(c->nlp_config, c->nlp_dims, c->nlp_in, k, field, (void *)value);
#endif
}

static void set_iterate(tracker_solver_capsule *c, int k, const char *field, double *value)
{
#ifdef OUT_SET_TAKES_IN
    ocp_nlp_out_set(c->nlp_config, c->nlp_dims, c->nlp_out, c->nlp_in, k, field, value);
#else
    ocp_nlp_out_set(c->nlp_config, c->nlp_dims, c->nlp_out, k, field, value);
#endif
}

static void get_matrix(tracker_solver_capsule *c, int k, const char *field, double *value)
{
#ifdef GET_TAKES_CONFIG
    ocp_nlp_get_at_stage(c->nlp_config, c->nlp_dims, c->nlp_solver, k, field, value);
#else
    ocp_nlp_get_at_stage(c->nlp_solver, k, field, value);
#endif
}

static void load_stage(Solver *solver, Buffers *io, int k)
{
    tracker_solver_capsule *c = solver->acados;
    double parameters[NSHARED + NREFERENCE];
    memcpy(parameters, io->shared, NSHARED * sizeof(double));
    memcpy(parameters + NSHARED, io->reference[k], sizeof io->reference[k]);
    tracker_acados_update_params(c, k, parameters, NSHARED + NREFERENCE);
    set_iterate(c, k, "x", io->x[k]);
    if (k == solver->steps) return;
    set_iterate(c, k, "u", io->u[k]);
    double *lower = io->lower[k], *upper = io->upper[k];
    CALL(bounds, IN(io->x[k], io->shared, io->reference[k], io->limits, io->std[k]),
         OUT(lower, upper));
    set_bound(c, k, "lbu", lower);
    set_bound(c, k, "ubu", upper);
    set_bound(c, k, "lbx", k == 0 ? io->start : lower + NU);
    set_bound(c, k, "ubx", k == 0 ? io->start : upper + NU);
    if (k == 0) return; /* nothing can change the first state */
    set_bound(c, k, "lh", lower + OFFSET_ROW);
    set_bound(c, k, "uh", upper + OFFSET_ROW);
}

/* Returns acados's status, or -1 if the plan is not finite. */
int solver_iterate(Solver *solver, Buffers *io, int stochastic)
{
    tracker_solver_capsule *c = solver->acados;
    int n = solver->steps;
    memcpy(io->x[0], io->start, sizeof io->x[0]);
    if (stochastic) {
        propagate_uncertainty(solver, io);
    } else {
        memset(io->std, 0, n * sizeof io->std[0]);
        memset(io->covariance, 0, (n + 1) * sizeof io->covariance[0]);
    }
    for (int k = 0; k <= n; k++) load_stage(solver, io, k);
    int status = tracker_acados_solve(c);
    double sum = 0;
    for (int k = 0; k <= n; k++) {
        ocp_nlp_out_get(c->nlp_config, c->nlp_dims, c->nlp_out, k, "x", io->x[k]);
        if (k < n) {
            ocp_nlp_out_get(c->nlp_config, c->nlp_dims, c->nlp_out, k, "u", io->u[k]);
            get_matrix(c, k, "A", solver->stage[k].a);
            get_matrix(c, k, "B", solver->stage[k].b);
        }
        for (int i = 0; i < NX; i++) sum += io->x[k][i] + io->covariance[k][i * NX + i];
    }
    return isfinite(sum) ? status : -1;
}
