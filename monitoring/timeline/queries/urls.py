from django.urls import path

from monitoring.timeline.queries import views

urlpatterns = [
    path("timeline/query/", views.query, name="timeline-query"),
    path("timeline/export/", views.export, name="timeline-export"),
    path("timeline/alerts/", views.rule_list, name="alert-list"),
    path("timeline/alerts/<uuid:id>/", views.rule_detail, name="alert-detail"),
    path("timeline/alerts/<uuid:id>/remove/", views.rule_remove, name="alert-remove"),
]
