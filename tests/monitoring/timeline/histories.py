"""Tables that shrink below what was promised."""

from tests.support import odrl

AT_LEAST_THREE = odrl.policy(
    odrl.provides(("rowCount", "gteq", 3), more=[odrl.or_else("acd:suspend")])
)


def rows(count, start=0):
    return b"day,level\n" + b"".join(b"%d,3.5\n" % (start + day) for day in range(count))


def upload(owner, published, data):
    owner.upload(f"distributions/{published.distribution}/versions/", data)
