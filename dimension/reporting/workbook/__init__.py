"""Write workbooks: the rows as they are for `--out`, and a report for people for `--report`."""
