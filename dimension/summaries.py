"""Say in a line what each command does, for --help, the page and the reference."""

SUMMARIES = {
    "serve": "Open a page in your browser that does all of this without flags.",
    "size": "Find the fewest servers that meet the targets.",
    "plan": "Size each row of a table of intervals or cells.",
    "forecast": "Forecast the coming days from a history of calls.",
    "roster": "Put named people on shifts, and show the service that they give.",
    "hire": "Find the cheapest classes of new people that cover the months ahead.",
    "evaluate": "Show how one system performs.",
    "sweep": "Show how the measures change with one or two fields or targets.",
    "optimize": "Find the values that give the best reward or cost.",
    "fit": "Estimate habits and availability from a log or a report.",
    "review": "Show why past days missed their service level.",
    "simulate": "Simulate a system, with confidence intervals.",
    "stability": "Find the rates that keep every orbit finite.",
    "threshold": "Find the smallest threshold K that is accurate enough.",
    "example": "Write a scenario or a table to start from.",
    "completion": "Print the script that completes commands in a shell.",
}
