"""Sums over the moves of particles at many lags, and the coefficients that follow from them."""
