"""Recordings whose channels each have a name, a unit and a rate: CAN, MDF and MATLAB files."""
