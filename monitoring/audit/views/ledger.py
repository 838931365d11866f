from django import forms
from django.contrib import messages
from django.contrib.auth.decorators import login_required
from django.http import Http404, HttpRequest, HttpResponse, HttpResponseBase
from django.shortcuts import redirect, render
from django.views.decorators.http import require_POST

from core.accounts.actors import actor_of, viewer_of
from core.forms import errors_on, posted, textarea
from ledger import checkpoints, keys
from ledger.anchors import services as anchors
from monitoring.audit import activity, downloads, inspections, receipts, sentences
from monitoring.audit.health import health_for
from monitoring.audit.models import InspectionKind
from monitoring.audit.tallies import Selection
from monitoring.timeline.visibility import visible_entries


class ReceiptForm(forms.Form):
    file = forms.FileField(required=False, label="A receipt or an evidence bundle")
    receipt = forms.CharField(required=False, label="Or paste a receipt", widget=textarea(7))
    key = forms.CharField(
        required=False,
        max_length=5000,
        label="The key of another instance",
        help_text="Leave it empty for a receipt from this one.",
    )
    cosignatures = forms.IntegerField(
        required=False,
        min_value=0,
        label="Cosignatures needed",
        help_text="How many witnesses must have cosigned it.",
    )
    witnesses = forms.CharField(
        required=False,
        max_length=receipts.MAX_WITNESS_TEXT,
        label="The keys of the witnesses you trust",
        help_text="One a line. For this instance's receipts, its peers by default.",
        widget=textarea(2),
    )

    def clean(self) -> None:
        if bool(self.cleaned_data.get("file")) == bool(self.cleaned_data.get("receipt")):
            raise forms.ValidationError("Either choose a file or paste a receipt.")


@login_required
def health(request: HttpRequest) -> HttpResponse:
    viewer = actor_of(request)
    step = asked if (asked := request.GET.get("step", "")) in activity.STEPS else "day"
    buckets = activity.decisions_by(step, Selection(viewer))
    recent = list(inspections.visible_inspections(viewer)[:5]) if viewer.oversees else []
    context = {
        "health": health_for(viewer),
        "anchors": anchors.anchors()[:5],
        "steps": activity.STEPS,
        "step": activity.STEPS[step],
        "bars": activity.bars(buckets),
        "buckets": buckets,
        "peak": max(each.total for each in buckets),
        "totals": {name: sum(getattr(b, name) for b in buckets) for name in activity.OUTCOMES},
        "inspections": recent,
        "is_busy": any(not each.finished_at for each in recent),
    }
    return render(request, "audit/health.html", context)


@require_POST
@login_required
def inspect(request: HttpRequest, kind: str) -> HttpResponse:
    if kind not in InspectionKind.values:
        raise Http404
    inspections.request(kind, actor=actor_of(request))
    return redirect("ledger-health")


@require_POST
@login_required
def rotate_key(request: HttpRequest) -> HttpResponse:
    checkpoints.rotate_key(actor=actor_of(request))
    messages.success(request, "A new key signs from now on. Earlier receipts stay valid.")
    return redirect("ledger-health")


@login_required
def export(request: HttpRequest) -> HttpResponseBase:
    return downloads.whole_ledger(actor_of(request))


def verify_receipt(request: HttpRequest) -> HttpResponse:
    form, viewer = posted(ReceiptForm, request), viewer_of(request)
    context: dict[str, object] = {"form": form, "key": keys.current()}
    if form.is_valid():
        file, text, key = (form.cleaned_data[name] for name in ("file", "receipt", "key"))
        with errors_on(form):
            data = file.read(receipts.MAX_SIZE + 1) if file else text.encode()
            context["finding"] = finding = receipts.check(
                data,
                key=key,
                witnesses=form.cleaned_data["witnesses"],
                cosignatures=form.cleaned_data["cosignatures"] or 0,
            )
            if finding.entry and finding.is_ours:
                index = finding.entry.index
                own = visible_entries(viewer).filter(index=index) if viewer else []
                context["readings"] = sentences.read(own, viewer) if viewer else []
                context |= {"anchor": anchors.covering(index), "anchoring": anchors.status()}
    return render(request, "audit/verify_receipt.html", context)
