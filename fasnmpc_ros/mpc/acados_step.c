/* The iteration as acados takes it: by an interior-point method, which needs no guess. */
#include <string.h>

#include "acados_bounds.h"
#include "acados_solver_tracker.h"
#include "solver.h"

void *create_acados(int steps)
{
    double lengths[steps];
    for (int k = 0; k < steps; k++) lengths[k] = 1.0;
    tracker_solver_capsule *c = tracker_acados_create_capsule();
    if (tracker_acados_create_with_discretization(c, steps, lengths) != 0) {
        tracker_acados_free_capsule(c);
        return NULL;
    }
    ocp_nlp_solver_opts_set(c->nlp_config, c->nlp_opts, "qp_mu0", &(double){INITIAL_BARRIER});
    return c;
}

void free_acados(void *acados)
{
    tracker_acados_free(acados);
    tracker_acados_free_capsule(acados);
}

static void set_bound(tracker_solver_capsule *c, int k, const char *field, const double *value)
{
    set_acados_bound(c->nlp_config, c->nlp_dims, c->nlp_in, c->nlp_out, k, field, value);
}

static void set_iterate(tracker_solver_capsule *c, int k, const char *field, double *value)
{
#ifdef OUT_SET_TAKES_IN
    ocp_nlp_out_set(c->nlp_config, c->nlp_dims, c->nlp_out, c->nlp_in, k, field, value);
#else
    ocp_nlp_out_set(c->nlp_config, c->nlp_dims, c->nlp_out, k, field, value);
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
    set_bound(c, k, "lbu", lower);
    set_bound(c, k, "ubu", upper);
    set_bound(c, k, "lbx", k == 0 ? io->start : lower + NU);
    set_bound(c, k, "ubx", k == 0 ? io->start : upper + NU);
    if (k == 0) return; /* nothing can change the first state */
    set_bound(c, k, "lh", lower + OFFSET_ROW);
    set_bound(c, k, "uh", upper + OFFSET_ROW);
}

bool step_by_acados(Solver *solver, Buffers *io)
{
    tracker_solver_capsule *c = solver->acados;
    int n = solver->steps;
    for (int k = 0; k <= n; k++) load_stage(solver, io, k);
    int status = tracker_acados_solve(c);
    for (int k = 0; k <= n; k++) {
        ocp_nlp_out_get(c->nlp_config, c->nlp_dims, c->nlp_out, k, "x", io->x[k]);
        if (k < n) ocp_nlp_out_get(c->nlp_config, c->nlp_dims, c->nlp_out, k, "u", io->u[k]);
    }
    return status == 0;
}
