"""Limit cycles and their stability, written once against the time-stepper protocol."""
