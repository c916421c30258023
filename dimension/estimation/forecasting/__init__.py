"""Forecast calls and their error from a history. `forecast.make_forecast` runs these modules for each queue.

===============  ===================================================================================
Module           Gives
===============  ===================================================================================
history          a History: the fresh calls in a table or a log, one row an interval
repeats          one row for the rows that share a start
strays           the history without mistyped dates, stray calls and retired queues
grid             a queue's history as a matrix of days by intervals
cleaning         the matrix without outages and one-off peaks
knowledge        what the planner knows: closed days, `public_holidays`, events, growth and a shape
calendar         what each day's place in the week and month says
long_range       the calendar's `effects`, by a `regression`, and the level far ahead, as an `outlook`
totals           each near day's calls, as forecast from the days before it
daily            both of those as one forecast of the days
periods          the same from totals by week or month
profiles         opening hours, the share of each interval in its day, and handle times
errors           the size and skew of the errors on past weeks
own              the same errors for a user's own forecast
spreading        a daily forecast as intervals of the opening hours
partial, today   the day that a history ends part-way through, and its rest
steering         the forecast brought to the planner's totals by month
cautions         notes on what the history cannot show
===============  ===================================================================================
"""
