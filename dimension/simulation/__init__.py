"""The discrete-event simulators share no logic with the exact solvers. Importing this loads no numpy."""
