from django.urls import path

from monitoring.erasure import views

urlpatterns = [path("people/<uuid:id>/erase/", views.erase, name="person-erase")]
