"""Plots, tables and one-file HTML reports."""
