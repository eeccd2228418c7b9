"""Find transients and changes of state in a sampled signal."""
