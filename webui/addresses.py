"""The addresses that are handed to other people."""

from ipaddress import ip_address
from typing import Any
from urllib.parse import urlsplit

from flask import request, url_for

from webui.access import SINGLE_USER, viewer
from webui.service import service


def public_address(endpoint: str, **values: Any) -> str:
    """Return a route's full address, under the public URL in the settings or else this request's host."""
    return _origin() + url_for(endpoint, **values)


def links_reach_others() -> bool:
    """Whether the links that this service hands out can be opened on another machine."""
    return viewer() is not SINGLE_USER and not is_own_machine(urlsplit(_origin()).hostname or "")


def is_own_machine(host: str) -> bool:
    """Whether the host, like "localhost", always means the machine that looks it up."""
    try:
        address = ip_address(host)
    except ValueError:
        last_label = host.lower().removesuffix(".").rpartition(".")[2]
        return last_label == "localhost"
    # An IPv6 address such as ::ffff:127.0.0.1 stands for an IPv4 address.
    address = getattr(address, "ipv4_mapped", None) or address
    return address.is_loopback or address.is_unspecified


def _origin() -> str:
    return service().settings.public_url or request.host_url.removesuffix("/")
