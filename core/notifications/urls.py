from django.urls import path

from core.notifications import views

urlpatterns = [
    path("notifications/", views.notification_list, name="notification-list"),
    path("webhooks/", views.webhook_list, name="webhook-list"),
    path("webhooks/<uuid:id>/ping/", views.webhook_ping, name="webhook-ping"),
    path("webhooks/<uuid:id>/remove/", views.webhook_remove, name="webhook-remove"),
]
