from django.urls import path

from policies.views import composer, licences, policies, profiles, starting, workbench

urlpatterns = [
    path("policies/", policies.policy_list, name="policy-list"),
    path("policies/new/", starting.choose, name="policy-choose"),
    path("policies/new/odrl/", starting.paste, name="policy-paste"),
    path("policies/new/questions/<slug:kind>/", starting.questions, name="policy-questions"),
    path("policies/compose/", starting.compose, name="policy-compose"),
    path("policies/drafts/<uuid:id>/", composer.detail, name="draft-detail"),
    path("policies/drafts/<uuid:id>/review/", composer.review, name="draft-review"),
    path("policies/drafts/<uuid:id>/discard/", composer.discard, name="draft-discard"),
    path("policies/<uuid:id>/template/", policies.template_save, name="template-save"),
    path("policies/templates/<uuid:id>/remove/", policies.template_remove, name="template-remove"),
    path("policies/<uuid:id>/", policies.policy_detail, name="policy-detail"),
    path(
        "policies/<uuid:id>/versions/<int:number>/", policies.policy_detail, name="policy-version"
    ),
    path("policies/<uuid:id>/refresh/", policies.policy_refresh, name="policy-refresh"),
    path("policies/<uuid:id>/edit/", starting.edit, name="policy-edit"),
    path("policies/workbench/", workbench.workbench, name="workbench"),
    path("policies/workbench/<uuid:id>/", workbench.workbench, name="policy-try"),
    path("licences/", licences.index, name="licence-list"),
    path("policies/profiles/", profiles.index, name="profile-list"),
    path("policies/profiles/<uuid:id>/", profiles.detail, name="profile-detail"),
    path("policies/profiles/<uuid:id>/remove/", profiles.remove, name="profile-remove"),
]
