"""Recordings: bags and tables into sensor samples, and their replay."""
