/* What the C files of the MPC share. Its mathematics is generated from ocp.py, qp.py and
 * covariance.py; these files only walk the horizon. */
#pragma once
#include <stdbool.h>

#include "generated.h"
#include "sizes.h"

#define CALL(function, inputs, outputs) function(inputs, outputs, NULL, NULL, 0)
#define IN(...) ((const double *[]){__VA_ARGS__})
#define OUT(...) ((double *[]){__VA_ARGS__})

/* The arrays of solver.py, in its order. */
typedef struct {
    const double *shared, *limits, *uncertainty;
    const double (*reference)[NREFERENCE];
    const double *start, *start_cross;
    double (*x)[NX], (*u)[NU], (*covariance)[NX * NX];
    double (*std)[NC], (*lower)[NC], (*upper)[NC];
    const double *slack_linear, *slack_quadratic;
} Buffers;

/* Where a soft constraint stands. Negative values are the same at its lower bound. */
enum { INSIDE, HELD, BEYOND };

typedef struct {
    double linearised[NLINEARISED];
    double gain[NU * NX], push[NU]; /* the change of the input is gain * dx + push */
    double dx[NX], du[NU], value[NC];
    signed char place[NC];
} Stage;

typedef struct {
    int steps;
    void *acados;
    Stage stage[]; /* one more than the steps; the last has only `dx` */
} Solver;

/* Each solves the same QP, and adds its solution to the plan. */
bool step_by_active_set(Solver *solver, Buffers *io);
/* Take the places from a step that another solver has made from the inputs `before`. */
void adopt_active_set(Solver *solver, const Buffers *io, const double (*before)[NU]);
bool step_by_acados(Solver *solver, Buffers *io);

void *create_acados(int steps);
void free_acados(void *acados);
