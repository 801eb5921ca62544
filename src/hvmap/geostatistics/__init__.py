"""Gaussian processes: covariances, REML, kriging and cokriging, and the ensemble that maps are made with."""
