"""Certificates and secrets, read from their files. Errors name the flag and never the secret."""

import ssl
from pathlib import Path

from stream.kafka.errors import SettingError


def read_secret(path: str, flag: str) -> str:
    """The file's text, less the line break that an editor adds."""
    try:
        return _read(path, flag).decode().rstrip("\r\n")
    except UnicodeDecodeError:
        raise SettingError(f"{flag}: {path} is not UTF-8 text") from None


def tls_context(
    ca: str | None, certificate: str | None, key: str | None, key_password: str | None
) -> ssl.SSLContext:
    """It always checks the broker's certificate and name."""
    for flag, path in (("--tls-ca", ca), ("--tls-cert", certificate), ("--tls-key", key)):
        if path is not None:
            _read(path, flag)
    try:
        context = ssl.create_default_context(cafile=ca)
    except ssl.SSLError:
        raise SettingError(f"--tls-ca: {ca} holds no certificate in PEM form") from None
    if certificate is not None:
        try:
            # Given no password at all, OpenSSL would ask for one on the terminal.
            context.load_cert_chain(certificate, key, key_password or "")
        except (ssl.SSLError, ValueError):
            raise SettingError(
                f"--tls-cert and --tls-key: {certificate} and {key or certificate} are not a PEM "
                "certificate and its key, or the key needs another RANGECAST_TLS_KEY_PASSWORD"
            ) from None
    return context


def _read(path: str, flag: str) -> bytes:
    try:
        return Path(path).read_bytes()
    except OSError as error:
        raise SettingError(f"{flag}: cannot read {path}: {str(error.strerror).lower()}") from None
