"""Turn users' files into clean tables. Nothing here estimates anything.

A file passes through these in turn:

files/      bytes to a table: text or workbook, its header, and the rows that are data
values/     a column's cells to numbers, durations, dates and times
formats/    one adapter a vendor or data set, chosen by the headings
intervals/  a table to `Intervals`, for `plan`
logs/       a table to a `CallLog`, for `fit`; `log.read_log` is the entry

Only `options` is light enough to be imported at start-up; the rest need pandas.
"""
