"""A bare DRF view that does one durable insert: no middleware, token, parsing or limit."""

import django
from django.conf import settings
from django.core.handlers.wsgi import WSGIHandler
from django.db import models, transaction
from django.urls import path

django.setup(set_prefix=False)

from rest_framework.response import Response  # noqa: E402
from rest_framework.views import APIView  # noqa: E402


class Row(models.Model):  # noqa: DJ008
    value = models.BinaryField()

    class Meta:
        app_label = "benchmarks"


class Insert(APIView):
    authentication_classes = permission_classes = throttle_classes = ()

    def post(self, request):
        with transaction.atomic():
            return Response({"id": Row.objects.create(value=request.body).pk})


urlpatterns = [path("api/v1/decisions/", Insert.as_view())]


def application():
    settings.MIDDLEWARE, settings.ROOT_URLCONF = [], __name__
    return WSGIHandler()
