"""Render the page's templates, which escape all text."""

from functools import cache

from jinja2 import Environment, PackageLoader, StrictUndefined

from dimension.sanitize import without_controls


@cache
def _environment() -> Environment:
    loader = PackageLoader("dimension.web")
    return Environment(
        loader=loader, autoescape=True, undefined=StrictUndefined, trim_blocks=True, lstrip_blocks=True
    )


def render(template: str, **context: object) -> str:
    return without_controls(_environment().get_template(template).render(context))
