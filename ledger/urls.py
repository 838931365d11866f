from django.urls import path

from ledger import views

urlpatterns = [
    path("checkpoint", views.checkpoint, name="checkpoint-export"),
    path("key", views.key, name="key-export"),
    path("keys", views.all_keys, name="keys-export"),
]
