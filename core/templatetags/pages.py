"""Tags and filters that every template has."""

from datetime import UTC, datetime
from typing import Any

from django import template
from django.urls import reverse
from django.utils.dateformat import format as format_date
from django.utils.html import format_html

register = template.Library()

_TONES = {
    "good": "permit granted live met published complete closed open-data fulfilled true valid "
    "active compliant done created allowed sent kept confirmed accepted passed anchored final "
    "healthy",
    "warn": "pending at-risk draft interrupted warning conditional reported waiting mined",
    "bad": "deny denied revoked breached corrupt failed false invalid not-compliant violated error "
    "forbidden broken overdue disputed tampered failing flagged",
}
_TONE_OF = {word: tone for tone, words in _TONES.items() for word in words.split()}
_ICONS = {
    "permission": "M5 13l4.5 4.5L19 7",
    "prohibition": "M6 6l12 12M18 6L6 18",
    "obligation": "M12 5v9M12 19v.1",
    "promise": "M12 3l7 3v5c0 5-3 8-7 10-4-2-7-5-7-10V6z",
    "link": "M8 16L17 7M9 7h8v8",
    "download": "M12 4v11M7 11l5 5 5-5M5 20h14",
    "empty": "M3 13l3-8h12l3 8v6H3zM3 13h5l1.5 3h5l1.5-3h5",
    "bell": "M6 17V11a6 6 0 0 1 12 0v6l1.5 2h-15zM10 21.5h4",
    "more": "M7 10l5 5 5-5",
    "plus": "M12 5v14M5 12h14",
    "theme": "M20 14a8.5 8.5 0 1 1-10-10 7 7 0 0 0 10 10z",
}


@register.filter
def badge(state: str) -> str:
    label = state.replace("-", " ").capitalize()
    return format_html('<span class="badge {}">{}</span>', _TONE_OF.get(state, "plain"), label)


@register.filter
def moment(instant: datetime | None, seconds: bool = False) -> str:
    if not instant:
        return ""
    instant = instant.astimezone(UTC)
    text = format_date(instant, "j M Y, H:i:s" if seconds else "j M Y, H:i")
    return format_html('<time datetime="{}">{}&nbsp;UTC</time>', instant.isoformat(), text)


@register.simple_tag(takes_context=True)
def nav_link(context: dict[str, Any], route: str, label: str, count: int = 0) -> str:
    request, url = context.get("request"), reverse(route)
    current = "page" if request and request.path.startswith(url) else "false"
    tally = format_html(' <span class="badge warn">{}</span>', count) if count else ""
    return format_html('<a href="{}" aria-current="{}">{}{}</a>', url, current, label, tally)


@register.simple_tag
def icon(name: str) -> str:
    return format_html(
        '<svg class="icon" viewBox="0 0 24 24" aria-hidden="true"><path d="{}"/></svg>',
        _ICONS[name],
    )


@register.simple_tag(takes_context=True)
def post_button(
    context: dict[str, Any], label: str, route: str, *args: Any, style: str = "", confirm: str = ""
) -> str:
    """A form of one button, for an action that needs no input."""
    return format_html(
        '<form method="post" action="{}" data-confirm="{}">'
        '<input type="hidden" name="csrfmiddlewaretoken" value="{}">'
        '<button class="button {}">{}</button></form>',
        reverse(route, args=args),
        confirm,
        context["csrf_token"],
        style,
        label,
    )


@register.filter
def listed(value: object) -> str:
    if isinstance(value, dict):
        return "; ".join(f"{name}: {listed(each)}" for name, each in value.items())
    if isinstance(value, list):
        return ", ".join(f"({listed(v)})" if isinstance(v, dict) else listed(v) for v in value)
    return str(value)


@register.filter
def grouped(number: int) -> str:
    return f"{number:,}"
