"""The forms of a page, as a browser would send them."""

from dataclasses import dataclass, field
from html.parser import HTMLParser

_TYPED = ("text", "search", "url", "email", "password")
_ONLY_IF_CHOSEN = ("checkbox", "radio", "file")


@dataclass
class Form:
    action: str
    values: dict = field(default_factory=dict)
    # The names of the fields in which any text can be typed.
    typed: list = field(default_factory=list)


class _Reader(HTMLParser):
    def __init__(self):
        super().__init__()
        self.forms, self._form, self._select, self._area = [], None, None, None

    def handle_starttag(self, tag, attributes):
        given = dict(attributes)
        name, kind = given.get("name"), given.get("type", "text")
        if tag == "form" and given.get("method", "").lower() == "post":
            self.forms.append(form := Form(given.get("action") or ""))
            self._form = form
        elif not (form := self._form):
            return
        elif tag == "select":
            self._select = name
        elif tag == "option" and ("selected" in given or self._select not in form.values):
            form.values[self._select] = given.get("value") or ""
        elif name and tag == "textarea":
            self._area, form.values[name] = name, ""
            form.typed.append(name)
        elif name and tag == "input" and (kind not in _ONLY_IF_CHOSEN or "checked" in given):
            form.values[name] = given.get("value") or ("on" if kind == "checkbox" else "")
            form.typed += [name] if kind in _TYPED else []

    def handle_data(self, data):
        if self._area:
            self._form.values[self._area] += data.removeprefix("\n")

    def handle_endtag(self, tag):
        self._area = None
        if tag == "form":
            self._form = None


def forms_in(page):
    (reader := _Reader()).feed(page)
    return reader.forms
