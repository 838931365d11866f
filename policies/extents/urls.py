from django.urls import path

from policies.extents import views

_ROOT = "policies/periods-and-regions/"
urlpatterns = [
    path(_ROOT, views.index, name="extent-list"),
    path(f"{_ROOT}periods/new/", views.edit, {"kind": "period"}, name="period-create"),
    path(f"{_ROOT}periods/<uuid:id>/", views.edit, {"kind": "period"}, name="period-edit"),
    path(f"{_ROOT}periods/<uuid:id>/remove/", views.remove, {"kind": "period"}, "period-remove"),
    path(f"{_ROOT}regions/new/", views.edit, {"kind": "region"}, name="region-create"),
    path(f"{_ROOT}regions/<uuid:id>/", views.edit, {"kind": "region"}, name="region-edit"),
    path(f"{_ROOT}regions/<uuid:id>/remove/", views.remove, {"kind": "region"}, "region-remove"),
    path(f"{_ROOT}built-in/", views.built_in_list, name="built-in-region-list"),
    path(f"{_ROOT}built-in/<str:code>/", views.built_in_detail, name="built-in-region"),
]
