from django.urls import include, path
from django.views.generic import RedirectView

from core.accounts import mfa, oidc, views

urlpatterns = [
    path("account/", views.details, name="account-details"),
    # allauth's own page would change the address without a ledger entry.
    path("account/email/", RedirectView.as_view(pattern_name="account-details")),
    path("account/tokens/", views.token_list, name="token-list"),
    path("account/tokens/<uuid:id>/revoke/", views.token_revoke, name="token-revoke"),
    path("account/mfa/", include(mfa.urlpatterns)),
    path("account/oidc/", include(oidc.urlpatterns)),
    path("account/", include("allauth.account.urls")),
    path("organisations/", views.organisation_list, name="organisation-list"),
    path("new-organisation/", views.organisation_create, name="organisation-create"),
    path("organisations/<slug>/", views.organisation_detail, name="organisation-detail"),
    path("organisations/<slug>/edit/", views.organisation_edit, name="organisation-edit"),
    path("organisations/<slug>/verify/", views.organisation_verify, name="organisation-verify"),
    path("organisations/<slug>/invite/", views.invitation_create, name="invitation-create"),
    path("people/<uuid:id>/role/", views.person_role, name="person-role"),
    path("people/<uuid:id>/remove/", views.person_remove, name="person-remove"),
    path("invitations/<uuid:id>/revoke/", views.invitation_revoke, name="invitation-revoke"),
    path("join/<secret>/", views.invitation_accept, name="invitation-accept"),
]
