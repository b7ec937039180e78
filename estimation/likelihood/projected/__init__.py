"""The fit with its input projected out: nothing is assumed of the ground or of a part's cuts.

In each bin the channels are split into what some input could have caused and the rest. Only the
rest tests the model, so there must be more sensors than unknown motions.
"""
