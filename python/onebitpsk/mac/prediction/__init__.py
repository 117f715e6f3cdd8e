"""Predicts one user's channel from its last CSI reports. Start at predictor.py."""
