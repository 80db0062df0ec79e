"""Fitted cost models and their report."""
