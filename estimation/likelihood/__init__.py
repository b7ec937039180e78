"""The one fit of a structural model to a record's spectrum.

    Y = G(θ) U + T c + n

The transfer function G, the end terms T, the priors, the scoring step and the baseline are shared.
Only the input U is treated in two ways: as random with a smooth spectrum, or projected out.
"""
