"""Runs Lance operations for lancehms. Go decides; this package executes."""
