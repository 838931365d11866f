"""This instance as a provider: the protocol, mapped onto requests, agreements and the gateway."""
