"""The regression methods: `rhlp`, `fisher` (with `iterative_fisher`) and `ecme`. The rest is their parts."""
