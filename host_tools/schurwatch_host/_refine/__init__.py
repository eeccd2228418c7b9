"""The offline methods. `api.refine` checks the input, and hands it to one of `methods.METHODS`.

To add a method:

1. Write a module here with `fit(signal: Signal, options: Options) -> Result`. Work on `signal.values`,
   which have no offset or unit; `Result._of` and `signal.restore` lead back to the caller's. Raise
   `InputError` for what cannot be fitted, and take chance from `default_rng(options.seed)` alone.
2. Write a module with `draw(canvas: Canvas) -> None` for its figure.
3. Name both in `methods.METHODS`, with the options that the method takes and its limits.
4. A new option is a field of `methods.Options`, a keyword of `api.refine`, and, if the command line is
   to have it, a row of `methods.FLAGS`.

`schurwatch --help` imports this file and `methods`, so neither may import NumPy.
"""
