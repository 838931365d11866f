from typing import Any

from django import template
from django.conf import settings
from django.urls import reverse
from django.utils.html import format_html

register = template.Library()


@register.simple_tag(takes_context=True)
def identity_provider_link(context: dict[str, Any], verb: str) -> str:
    if not settings.ACCORDATA_OIDC_ISSUER:
        return ""
    target = context.get("redirect_field_value")
    url = reverse("openid_connect_login", query={"next": target} if target else None)
    name = settings.ACCORDATA_OIDC_NAME
    return format_html('<a class="button" href="{}">{} with {}</a>', url, verb, name)
