from django.urls import path

from catalog.peers.portals import views

urlpatterns = [
    path("harvests/", views.harvest_list, name="harvest-list"),
    path("harvests/<uuid:id>/", views.harvest_detail, name="harvest-detail"),
    path("harvests/<uuid:id>/edit/", views.harvest_edit, name="harvest-edit"),
    path("harvests/<uuid:id>/run/", views.harvest_run, name="harvest-run"),
    path("harvests/<uuid:id>/pause/", views.harvest_pause, {"paused": True}, "harvest-pause"),
    path("harvests/<uuid:id>/resume/", views.harvest_pause, {"paused": False}, "harvest-resume"),
    path("harvests/<uuid:id>/remove/", views.harvest_remove, name="harvest-remove"),
]
