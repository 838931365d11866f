from django.urls import path

from ledger import views
from ledger.witnesses import views as witness

urlpatterns = [
    path("checkpoint", views.checkpoint, name="checkpoint-export"),
    path("key", views.key, name="key-export"),
    path("keys", views.all_keys, name="keys-export"),
    path("successions", views.successions, name="successions-export"),
    path("witness/key", witness.key, name="witness-key-export"),
    path("witness/add-checkpoint", witness.add_checkpoint),
]
