from django.urls import path

from accordata.operations import views

urlpatterns = [
    path("healthz", views.health, name="health"),
    path("livez", views.liveness, name="liveness"),
    path("metrics", views.metrics, name="metrics"),
]
