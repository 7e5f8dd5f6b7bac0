/* Sets one bound of a stage, in any version of acados. acados_install.py defines the macro. */
#pragma once
#include "acados_c/ocp_nlp_interface.h"

static inline void set_acados_bound(ocp_nlp_config *config, ocp_nlp_dims *dims, ocp_nlp_in *in,
                                    ocp_nlp_out *out, int k, const char *field, const double *value)
{
#ifdef BOUNDS_SET_TAKES_OUT
    ocp_nlp_constraints_model_set(config, dims, in, out, k, field, (void *)value);
#else
    ocp_nlp_constraints_model_set(config, dims, in, k, field, (void *)value);
#endif
}
