"""Each command's --help shows one of these examples."""

_CALLERS = "--handle-time 4min --patience 2min --redial 20% --redial-time 10min"
_CENTER = f"--arrival-rate 300/30min {_CALLERS}"
_GOAL = "--min-service-level 80% --answer-within 20s"

EXAMPLES = {
    "serve": "dimension serve",
    "size": (
        f"dimension size --calls 300 --interval 30min --aht 4min {_GOAL} \\\n"
        "  --patience 2min --redial 20% --redial-time 10min --report size.html"
    ),
    "plan": (
        "dimension example day\n"
        f"dimension plan day.csv --patience 2min --redial 20% --redial-time 10min \\\n"
        f"  {_GOAL} --out plan.xlsx --report plan.html"
    ),
    "forecast": "dimension example history\ndimension forecast history.csv --days 7 --redial 20% --out forecast.csv",
    "evaluate": f"dimension evaluate {_CENTER} \\\n  --servers 42 --answer-within 20s",
    "sweep": f"dimension sweep {_CENTER} \\\n  --answer-within 20s --over servers=38..48",
    "optimize": (
        f"dimension optimize {_CENTER} \\\n  --minimize '0.5*servers + 80*lost' --over servers=35..60"
    ),
    "fit": "dimension example call-log\ndimension fit call-log.csv --out demand.csv --scenario-out fitted.toml",
    "roster": (
        "dimension example need\ndimension example people\ndimension example shifts\n"
        "dimension roster need.csv --people people.csv --shifts shifts.csv --report roster.xlsx"
    ),
    "hire": (
        "dimension example fte\n"
        "dimension hire fte.csv --heads 56 --attrition 3% --ramp 0%,50%,80% --class-size 6..25 \\\n"
        "  --monthly-cost 3000 --hire-cost 2000 --report hiring.html"
    ),
    "review": (
        "dimension example report\ndimension fit report.csv --answer-within 20s --scenario-out fitted.toml\n"
        "dimension review report.csv --scenario fitted.toml --report review.html"
    ),
    "simulate": (
        "dimension simulate --arrival-rate 300/30min --handle-time 'lognormal(mean=4min, cv=1.5)' \\\n"
        "  --patience 2min --servers 42 --answer-within 20s --customers 200000"
    ),
    "stability": "dimension example multiclass\ndimension stability multiclass.toml --margin 0.2",
    "threshold": "dimension example bmap\ndimension threshold bmap.toml --max-error 0.1%",
    "example": "dimension example call-center\ndimension size call-center.toml",
    "completion": "dimension completion bash",
}
