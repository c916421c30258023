"""Forecast calls and their error from a history. `forecast.make_forecast` runs these modules for each queue.

========  ==========================================================================================
Module    Gives
========  ==========================================================================================
history   a History: the fresh calls in a table or a log, one row an interval
repeats   one row for the rows that share a start
strays    the history without mistyped dates, stray calls and retired queues
grid      a queue's history as a matrix of days by intervals
calendar  the closed days, and what each day's place in the week and month says
cleaning  the matrix without outages and one-off peaks
totals    each day's calls, as forecast from the days before it
profiles  opening hours, the share of each interval in its day, and handle times
errors    the size and skew of the errors on past weeks
own       the same errors for a user's own forecast
partial   the day that a history ends part-way through
today     the rest of that day, moved by the calls so far
spreading a daily forecast as intervals of the opening hours
========  ==========================================================================================
"""
