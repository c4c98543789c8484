"""Certificates and secrets, read from their files. Errors name the flag and never the secret."""

import ipaddress
import ssl
from pathlib import Path
from urllib.parse import urlsplit

from stream.kafka.errors import SettingError


def read_secret(path: str, flag: str) -> str:
    """The file's text, less the line break that an editor adds."""
    try:
        return _read(path, flag).decode().rstrip("\r\n")
    except UnicodeDecodeError:
        raise SettingError(f"{flag}: {path} is not UTF-8 text") from None


def tls_context(
    ca: str | None,
    certificate: str | None,
    key: str | None,
    key_password: str | None,
    stem: str = "tls",
) -> ssl.SSLContext:
    """It always checks the broker's certificate and name. The flags' names start with ``stem``."""
    for ending, path in (("ca", ca), ("cert", certificate), ("key", key)):
        if path is not None:
            _read(path, f"--{stem}-{ending}")
    try:
        context = ssl.create_default_context(cafile=ca)
    except ssl.SSLError:
        raise SettingError(f"--{stem}-ca: {ca} holds no certificate in PEM form") from None
    if certificate is not None:
        try:
            # Given no password at all, OpenSSL would ask for one on the terminal.
            context.load_cert_chain(certificate, key, key_password or "")
        except (ssl.SSLError, ValueError):
            raise SettingError(
                f"--{stem}-cert and --{stem}-key: {certificate} and {key or certificate} are not a "
                "PEM certificate and its key, or the key needs another "
                f"RANGECAST_{stem.upper().replace('-', '_')}_KEY_PASSWORD"
            ) from None
    return context


def is_loopback_url(url: str) -> bool:
    host = urlsplit(url).hostname or ""
    try:
        return ipaddress.ip_address(host).is_loopback
    except ValueError:
        return host == "localhost"


def check_token_url(url: str) -> None:
    """A secret is sent to it, so it needs TLS unless it is on this machine."""
    try:
        parts = urlsplit(url)
        is_plain = bool(parts.hostname) and parts.username is None and parts.port != 0
    except ValueError:
        is_plain = False
    if not is_plain:
        raise SettingError("--oauth-token-url must be a URL with a host, and no login in it")
    if parts.scheme != "https" and not (parts.scheme == "http" and is_loopback_url(url)):
        raise SettingError(f"--oauth-token-url must start with https://, not {url!r}")


def _read(path: str, flag: str) -> bytes:
    try:
        return Path(path).read_bytes()
    except OSError as error:
        raise SettingError(f"{flag}: cannot read {path}: {str(error.strerror).lower()}") from None
