"""Countering a request with some of its policies changed."""


def terms_of(party, request):
    newest = party.get(f"access-requests/{request['id']}/versions/")["results"][0]
    return {term["kind"]: term["policy_version"] for term in newest["terms"]}


def counter(party, request, expect=200, parties=None, **documents):
    policies = terms_of(party, request) | {k: party.save_policy(k, d) for k, d in documents.items()}
    more = {} if parties is None else {"parties": parties}
    return party.answer(request, "counter", expect, policies=[*policies.values()], **more)
