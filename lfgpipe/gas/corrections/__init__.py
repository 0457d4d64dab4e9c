"""The corrections that `solve` applies to a model's generation. `engine.model_run` states their order."""
