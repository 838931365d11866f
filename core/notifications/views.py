from uuid import UUID

from django import forms
from django.contrib import messages
from django.contrib.auth.decorators import login_required
from django.http import HttpRequest, HttpResponse
from django.shortcuts import get_object_or_404, redirect, render
from django.views.decorators.cache import never_cache
from django.views.decorators.http import require_POST

from core.accounts.actors import actor_of
from core.forms import errors_on, posted
from core.notifications import services, webhooks
from core.pagination import page_of


class PreferenceForm(forms.Form):
    by_email = forms.BooleanField(label="Also send them to my e-mail address", required=False)


class WebhookForm(forms.Form):
    url = forms.CharField(
        label="Address",
        widget=forms.URLInput,
        help_text="Each notification is posted to it as signed JSON, until it answers with 2xx.",
    )


@login_required
def notification_list(request: HttpRequest) -> HttpResponse:
    actor = actor_of(request)
    initial = {"by_email": services.preference_of(actor).by_email}
    form = posted(PreferenceForm, request, initial=initial)
    if form.is_valid():
        services.set_preference(actor=actor, **form.cleaned_data)
        messages.success(request, "Saved.")
        return redirect("notification-list")
    context = {
        "form": form,
        "page": page_of(request, services.visible_notifications(actor)),
        "read_until": services.read_until(actor),
    }
    services.mark_read(actor=actor)
    return render(request, "notifications/list.html", context)


@never_cache
@login_required
def webhook_list(request: HttpRequest) -> HttpResponse:
    actor, secret = actor_of(request), None
    visible = webhooks.visible_webhooks(actor)
    form = posted(WebhookForm, request)
    if form.is_valid():
        with errors_on(form):
            _, secret = webhooks.add_webhook(actor=actor, **form.cleaned_data)
            form = WebhookForm()
    rows = [(each, each.dispatches.select_related("notification")[:5]) for each in visible]
    return render(
        request, "notifications/webhooks.html", {"form": form, "secret": secret, "rows": rows}
    )


@require_POST
@login_required
def webhook_ping(request: HttpRequest, id: UUID) -> HttpResponse:
    actor = actor_of(request)
    webhooks.ping(get_object_or_404(webhooks.visible_webhooks(actor), id=id), actor=actor)
    messages.info(request, "A test is on its way. Reload in a moment to see how it went.")
    return redirect("webhook-list")


@require_POST
@login_required
def webhook_remove(request: HttpRequest, id: UUID) -> HttpResponse:
    actor = actor_of(request)
    webhooks.remove_webhook(get_object_or_404(webhooks.visible_webhooks(actor), id=id), actor=actor)
    messages.success(request, "The webhook is removed.")
    return redirect("webhook-list")
