"""HTTP around the gateway, shared by the pages and the API."""

from django import forms
from django.core.exceptions import ValidationError
from django.http import HttpRequest, StreamingHttpResponse
from django.utils.http import content_disposition_header

from catalog.access.services.decisions import Claim
from catalog.delivery import gateway

FORMATS = ("csv", "parquet", "json")
# An uploaded page must never run as one of ours, nor a cache stand in for a decision.
SAFE_HEADERS = {
    "Content-Security-Policy": "sandbox; default-src 'none'",
    "Cache-Control": "private, no-store, no-transform",
}
_QUERY = {
    "distribution": forms.UUIDField(required=False),
    "version": forms.IntegerField(required=False, min_value=1, max_value=2**31 - 1),
    "as": forms.ChoiceField(required=False, choices=[(name, name) for name in FORMATS]),
    "verbatim": forms.BooleanField(required=False),
}


def download(request: HttpRequest, claim: Claim) -> StreamingHttpResponse:
    stream = gateway.deliver(claim, order_of(request))
    payload, span = stream.payload, stream.span
    headers = {
        "Content-Type": payload.media_type,
        "Content-Length": str(span.length),
        "Content-Disposition": content_disposition_header(True, payload.filename) or "",
        **SAFE_HEADERS,
        "Accept-Ranges": "bytes",
        "ETag": gateway.etag(payload),
        "Accordata-Version": str(stream.delivery.version.number),
        "Accordata-Entry": str(stream.decision.index),
    }
    if loss := stream.delivery.loss:
        headers["Accordata-Information-Loss"] = str(loss["certainty_penalty"])
    if span.partial:
        headers["Content-Range"] = f"bytes {span.start}-{span.stop - 1}/{payload.size}"
    return StreamingHttpResponse(stream, status=206 if span.partial else 200, headers=headers)


def order_of(request: HttpRequest) -> gateway.Order:
    query = {}
    for name, field in _QUERY.items():
        try:
            query[name] = field.clean(request.GET.get(name))
        except ValidationError as error:
            raise ValidationError({name: error.messages}) from None
    return gateway.Order(
        distribution=query["distribution"],
        version=query["version"],
        format=query["as"],
        verbatim=query["verbatim"],
        range=request.headers.get("Range", ""),
        if_range=request.headers.get("If-Range", ""),
    )
