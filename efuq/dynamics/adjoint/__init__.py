"""The adjoint of a cycle: how a small change of state, at each time, shifts its phase."""
