"""How requests leave the machine: directly to a server on it, and otherwise by the environment's proxy."""

from contextlib import suppress
from ipaddress import ip_address
from urllib.parse import urlsplit


def local_host(url: str | None) -> str | None:
    """The host of an address on this machine, which a proxy could not reach."""
    host = urlsplit(url or "").hostname or ""
    with suppress(ValueError):
        return host if ip_address(host).is_loopback or ip_address(host).is_unspecified else None
    return host if host == "localhost" or host.endswith(".localhost") else None
