from uuid import UUID

from django.contrib import auth, messages
from django.contrib.auth.decorators import login_required
from django.http import HttpRequest, HttpResponse
from django.shortcuts import get_object_or_404, redirect, render
from django.views.decorators.cache import never_cache

from core.accounts.actors import actor_of
from core.accounts.models import Account
from core.forms import errors_on, posted
from monitoring.erasure import services, traders
from monitoring.erasure.forms import ErasureForm


@never_cache
@login_required
def erase(request: HttpRequest, id: UUID) -> HttpResponse:
    actor = actor_of(request)
    person = get_object_or_404(services.visible_people(actor), id=id)
    # In the address, so that the counts on the page are those of what the button does.
    whole = "organisation" in request.GET
    form = posted(ErasureForm, request, person=person, actor=actor)
    if form.is_valid():
        with errors_on(form):
            successor = form.cleaned_data.get("successor")
            services.erase_person(person, actor=actor, organisation=whole, successor=successor)
            return _done(request, person, actor)
    context = {
        "outcome": services.preview(person, actor=actor, organisation=whole),
        "form": form,
        "person": person,
        "own": person == actor,
        "is_sole": traders.is_sole(person) and not person.organisation.erased_at,
        "is_last_operator": services.is_last_operator(person),
    }
    return render(request, "erasure/erase.html", context)


def _done(request: HttpRequest, person: Account, actor: Account) -> HttpResponse:
    """The message is stored on its way, so it does not name them."""
    if person == actor:
        auth.logout(request)
        messages.success(request, "Your account is erased.")
        return redirect("home")
    messages.success(request, "The person is erased, and the ledger records that.")
    person.organisation.refresh_from_db()
    return redirect("organisation-detail", person.organisation.slug)
