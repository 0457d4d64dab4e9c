"""One module for each rule of the workflow. Its `run` takes the rule's named inputs and params.

A step with one output is also given `out`: an empty folder, which takes the output's name if the step succeeds.
"""
