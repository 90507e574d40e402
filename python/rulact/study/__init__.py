"""Metrics, Monte Carlo runs and the paper's figures."""
