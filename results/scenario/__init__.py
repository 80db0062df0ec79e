"""Appraisals and ranked closures."""
