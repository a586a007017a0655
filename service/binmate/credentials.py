"""Passwords and certificates, from the environment or from files that it names."""

import os
import ssl
from dataclasses import dataclass, field
from pathlib import Path
from typing import Self

from binmate.endpoint import ServerError

# From Python 3.13, this flag is on by default. It rejects certificates that lack optional
# extensions, such as those made by the recipe in Mosquitto's manual. Signatures, dates and names
# are still checked without it.
STRICT_FORM = ssl.VERIFY_X509_STRICT


def secret(name: str) -> str | None:
    """The variable `name`, or the first line of the file that `name`_FILE points to."""
    value, path = os.environ.get(name), os.environ.get(f"{name}_FILE")
    if not path:
        return value or None
    if value:
        raise ServerError(f"{name} and {name}_FILE are both set: keep one")
    # The path is left out of errors, in case the secret itself was put there.
    try:
        value = Path(path).read_text(encoding="utf-8-sig").partition("\n")[0]
    except OSError as error:
        raise ServerError(f"{name}_FILE cannot be read: {error.strerror}") from None
    except UnicodeDecodeError:
        raise ServerError(f"{name}_FILE is not UTF-8 text") from None
    if not value:
        raise ServerError(f"{name}_FILE names an empty file")
    return value


@dataclass(frozen=True)
class Login:
    """A user name and a password, either of which may be missing."""

    username: str | None = None
    password: str | None = field(default=None, repr=False)

    @classmethod
    def from_environment(
        cls, prefix: str, username: str | None = None, password: str | None = None
    ) -> Self:
        """Take what a URL gave, and the rest from `prefix`_USERNAME and `prefix`_PASSWORD."""
        return cls(
            username or secret(f"{prefix}_USERNAME"), password or secret(f"{prefix}_PASSWORD")
        )


@dataclass(frozen=True)
class Tls:
    """The files for a TLS connection, which always checks the server's certificate and name.

    Without a CA file, the system's certificate authorities are trusted.
    """

    ca_file: str | None = None
    cert_file: str | None = None
    key_file: str | None = None
    key_password: str | None = field(default=None, repr=False)

    @classmethod
    def from_environment(cls, prefix: str, *, wanted: bool, scheme: str) -> Self | None:
        """Read the `prefix` variables if TLS is `wanted`. A URL asks for it with `scheme`."""
        files = {
            name: os.environ.get(name) or None
            for name in (f"{prefix}_CA_FILE", f"{prefix}_CERT_FILE", f"{prefix}_KEY_FILE")
        }
        for name, path in files.items():
            if path and not wanted:
                raise ServerError(f"{name} is set but the URL has no TLS: use {scheme}://")
            if path and not (os.access(path, os.R_OK) and Path(path).is_file()):
                raise ServerError(f"{name} does not name a readable file")
        if not wanted:
            return None
        ca_file, cert_file, key_file = files.values()
        if key_file and not cert_file:
            raise ServerError(f"{prefix}_KEY_FILE is set without {prefix}_CERT_FILE")
        tls = cls(ca_file, cert_file, key_file, secret(f"{prefix}_KEY_PASSWORD"))
        tls.context(prefix)
        return tls

    def context(self, prefix: str) -> ssl.SSLContext:
        """Load the files. An error names the variable at fault, which starts with `prefix`."""
        try:
            context = ssl.create_default_context(cafile=self.ca_file)
        except OSError:
            raise ServerError(f"{prefix}_CA_FILE holds no certificate in PEM form") from None
        context.verify_flags &= ~STRICT_FORM
        if self.cert_file:
            try:
                # With no password at all, OpenSSL would ask for one on the terminal.
                context.load_cert_chain(self.cert_file, self.key_file, self.key_password or "")
            except OSError:
                raise ServerError(
                    f"{prefix}_CERT_FILE and {prefix}_KEY_FILE are not a PEM certificate and its "
                    f"key, or the key needs {prefix}_KEY_PASSWORD"
                ) from None
        return context
