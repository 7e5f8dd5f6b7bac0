/* One zoRO iteration in one call, through acados's C interface, so that no Python slows the peer. */
#include <string.h>

#include "acados_bounds.h"

/* compiled_zoro.py fills this, in the same order. */
typedef struct {
    void *capsule;
    ocp_nlp_config *config;
    ocp_nlp_dims *dims;
    ocp_nlp_in *in;
    ocp_nlp_out *out;
    int (*update_params)(void *capsule, int stage, double *values, int count);
    int (*custom_update)(void *capsule, double *values, int count);
    int (*solve)(void *capsule);
    int (*bounds)(const double **inputs, double **outputs, void *, void *, int);
    double *shared, *limits, *reference, *start, *covariance, *x, *u;
} Peer;

static void set_bound(Peer *peer, int k, const char *field, double *value)
{
    set_acados_bound(peer->config, peer->dims, peer->in, peer->out, k, field, value);
}

/* The zoRO update sets the bounds on the corridor and the slip angles. These are the others. */
static void load_bounds(Peer *peer, int k)
{
    double no_deviation[NC] = {0}, lower[NC], upper[NC];
    const double *inputs[] = {peer->x + k * NX, peer->shared, peer->reference + k * NREFERENCE,
                              peer->limits, no_deviation};
    peer->bounds(inputs, (double *[]){lower, upper}, NULL, NULL, 0);
    set_bound(peer, k, "lbu", lower);
    set_bound(peer, k, "ubu", upper);
    set_bound(peer, k, "lbx", k == 0 ? peer->start : lower + NU);
    set_bound(peer, k, "ubx", k == 0 ? peer->start : upper + NU);
}

int zoro_step(Peer *peer, int steps)
{
    double parameters[NSHARED + NREFERENCE];
    memcpy(parameters, peer->shared, NSHARED * sizeof(double));
    for (int k = 0; k <= steps; k++) {
        memcpy(parameters + NSHARED, peer->reference + k * NREFERENCE, NREFERENCE * sizeof(double));
        peer->update_params(peer->capsule, k, parameters, NSHARED + NREFERENCE);
        if (k < steps) load_bounds(peer, k);
    }
    peer->custom_update(peer->capsule, peer->covariance, NX * NX);
    int status = peer->solve(peer->capsule);
    for (int k = 0; k <= steps; k++) {
        ocp_nlp_out_get(peer->config, peer->dims, peer->out, k, "x", peer->x + k * NX);
        if (k < steps) ocp_nlp_out_get(peer->config, peer->dims, peer->out, k, "u", peer->u + k * NU);
    }
    return status;
}
