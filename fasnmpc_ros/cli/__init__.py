"""The `fasnmpc` command: one file per verb."""
