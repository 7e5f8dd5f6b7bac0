"""`python -m fasnmpc_ros` is the `fasnmpc` command."""

from fasnmpc_ros.cli.main import main

if __name__ == "__main__":
    raise SystemExit(main())
