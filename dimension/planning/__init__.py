"""Plan the servers for every row of a table.

`options` declares what can be asked. `inputs` turns a table and a scenario into a `Workload`, and `check` gives it a
kind or refuses it. `pipeline` then runs the stages, each of which returns a copy of the one `Plan` with more in it:
`staffing` finds the servers, `days` simulates them, `workforce` covers them with shifts, `network` lists upgrades,
`totals` adds the rows up, and `today` projects the rest of the day from the people on duty.
"""
