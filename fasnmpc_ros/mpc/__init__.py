"""From state, friction belief and Horizon to a Plan. Only this part knows acados."""
