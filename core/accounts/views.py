from datetime import timedelta
from uuid import UUID

from django.contrib import auth, messages
from django.contrib.auth.decorators import login_required
from django.core.exceptions import PermissionDenied
from django.forms import model_to_dict
from django.http import HttpRequest, HttpResponse
from django.shortcuts import get_object_or_404, redirect, render
from django.utils import timezone
from django.views.decorators.cache import never_cache
from django.views.decorators.http import require_POST

from core.accounts import forms
from core.accounts.actors import actor_of, assignable_roles, require_operator, viewer_of
from core.accounts.models import Organisation
from core.accounts.services import invitations, organisations, people, tokens
from core.forms import errors_on, posted
from core.pagination import page_of


@login_required
def details(request: HttpRequest) -> HttpResponse:
    actor = actor_of(request)
    form = posted(forms.DetailsForm, request, initial={"name": actor.name, "email": actor.email})
    if form.is_valid():
        with errors_on(form):
            people.update_details(actor=actor, **form.cleaned_data)
            messages.success(request, "Your details are saved.")
            return redirect("account-details")
    return render(request, "accounts/details.html", {"form": form})


@never_cache
@login_required
def token_list(request: HttpRequest) -> HttpResponse:
    actor, secret = actor_of(request), None
    form = posted(forms.TokenForm, request)
    if form.is_valid():
        days = form.cleaned_data["days"]
        with errors_on(form):
            _, secret = tokens.create_token(
                actor=actor,
                name=form.cleaned_data["name"],
                expires_at=timezone.now() + timedelta(days=days) if days else None,
            )
            form = forms.TokenForm()
    context = {"form": form, "secret": secret, "page": page_of(request, actor.tokens.all())}
    return render(request, "accounts/tokens.html", context)


@require_POST
@login_required
def token_revoke(request: HttpRequest, id: UUID) -> HttpResponse:
    actor = actor_of(request)
    tokens.revoke_token(get_object_or_404(actor.tokens, id=id), actor=actor)
    messages.success(request, "The token is revoked.")
    return redirect("token-list")


def organisation_list(request: HttpRequest) -> HttpResponse:
    page = page_of(request, organisations.visible_organisations(viewer_of(request)))
    return render(request, "accounts/organisations.html", {"page": page})


def organisation_detail(request: HttpRequest, slug: str) -> HttpResponse:
    organisation = get_object_or_404(Organisation, slug=slug)
    context: dict[str, object] = {"organisation": organisation}
    if viewer := viewer_of(request):
        own = viewer.organisation_id == organisation.id
        pending = invitations.visible_invitations(viewer).filter(
            organisation=organisation, accepted_at=None, revoked_at=None
        )
        erasable = people.erasable(viewer).filter(organisation=organisation, erased_at=None)
        context |= {
            "own": own,
            "people": people.colleagues(viewer) if own else erasable.filter(is_active=True),
            "removed": erasable.filter(is_active=False),
            "erasable": set(erasable.values_list("id", flat=True)),
            "roles": assignable_roles(viewer, organisation),
            "invitations": pending,
        }
    return render(request, "accounts/organisation.html", context)


@login_required
def organisation_create(request: HttpRequest) -> HttpResponse:
    require_operator(actor_of(request))
    form = posted(forms.OrganisationForm, request)
    if form.is_valid():
        with errors_on(form):
            made = organisations.create_organisation(actor=actor_of(request), **form.cleaned_data)
            messages.success(request, f"{made} is added. Now invite its first admin.")
            return redirect("invitation-create", made.slug)
    context = {"form": form, "heading": "Add an organisation", "submit": "Add organisation"}
    return render(request, "accounts/organisation_form.html", context)


@login_required
def organisation_edit(request: HttpRequest, slug: str) -> HttpResponse:
    organisation = get_object_or_404(Organisation, slug=slug)
    organisations.require_editor(organisation, actor_of(request))
    form = posted(forms.ProfileForm, request, initial=model_to_dict(organisation))
    if form.is_valid():
        with errors_on(form):
            organisations.update_profile(organisation, actor=actor_of(request), **form.cleaned_data)
            messages.success(request, "The profile is saved.")
            return redirect("organisation-detail", slug)
    context = {"form": form, "organisation": organisation, "heading": "Edit the profile"}
    return render(request, "accounts/organisation_form.html", context | {"submit": "Save"})


@login_required
def organisation_verify(request: HttpRequest, slug: str) -> HttpResponse:
    actor = actor_of(request)
    require_operator(actor)
    organisation = get_object_or_404(Organisation, slug=slug)
    form = posted(forms.AttributesForm, request, initial=model_to_dict(organisation))
    if form.is_valid():
        with errors_on(form):
            organisations.verify_attributes(organisation, actor=actor, **form.cleaned_data)
            messages.success(request, "The attributes are verified.")
            return redirect("organisation-detail", slug)
    context = {
        "form": form,
        "organisation": organisation,
        "heading": "Verify attributes",
        "lead": "Policies rely on these, from the next decision on. Enter only what you checked.",
        "submit": "Record as verified",
    }
    return render(request, "accounts/organisation_form.html", context)


@require_POST
@login_required
def person_role(request: HttpRequest, id: UUID) -> HttpResponse:
    actor = actor_of(request)
    person = get_object_or_404(people.colleagues(actor), id=id)
    people.change_role(person, request.POST.get("role", ""), actor=actor)
    messages.success(request, f"{person} now has the role {person.role}.")
    return redirect("organisation-detail", actor.organisation.slug)


@require_POST
@login_required
def person_remove(request: HttpRequest, id: UUID) -> HttpResponse:
    actor = actor_of(request)
    person = get_object_or_404(people.colleagues(actor), id=id)
    people.remove(person, actor=actor)
    messages.success(request, f"{person} is removed, and their tokens are revoked.")
    return redirect("organisation-detail", actor.organisation.slug)


@never_cache
@login_required
def invitation_create(request: HttpRequest, slug: str) -> HttpResponse:
    actor = actor_of(request)
    organisation = get_object_or_404(Organisation, slug=slug)
    if not (roles := assignable_roles(actor, organisation)):
        raise PermissionDenied(f"Only an admin of {organisation} can invite people to it.")
    form = posted(forms.InvitationForm, request, roles=roles)
    context = {"form": form, "organisation": organisation}
    if form.is_valid():
        with errors_on(form):
            invitation, link = invitations.invite(organisation, actor=actor, **form.cleaned_data)
            sent = context | {"invitation": invitation, "link": link}
            return render(request, "accounts/invitation_sent.html", sent)
    words = {"heading": "Invite someone", "submit": "Send invitation"}
    return render(request, "accounts/organisation_form.html", context | words)


@require_POST
@login_required
def invitation_revoke(request: HttpRequest, id: UUID) -> HttpResponse:
    actor = actor_of(request)
    invitation = get_object_or_404(invitations.visible_invitations(actor), id=id)
    invitations.revoke_invitation(invitation, actor=actor)
    messages.success(request, "The invitation is withdrawn.")
    return redirect("organisation-detail", invitation.organisation.slug)


@never_cache
def invitation_accept(request: HttpRequest, secret: str) -> HttpResponse:
    invitation = invitations.find_invitation(secret)
    form = posted(forms.AcceptanceForm, request)
    if form.is_valid():
        with errors_on(form):
            account = invitations.accept_invitation(secret, **form.cleaned_data)
            auth.login(request, account)
            messages.success(request, f"Welcome to {account.organisation}.")
            return redirect("home")
    context = {"form": form, "invitation": invitation}
    return render(request, "accounts/invitation_accept.html", context)
