"""Who we are to a broker, and whom we trust."""

import ssl
from dataclasses import dataclass, field
from pathlib import Path


@dataclass(frozen=True, slots=True)
class Login:
    user: str | None = None
    password: str | None = field(default=None, repr=False)
    ca: Path | None = None
    """Trusted in place of the system's authorities."""
    cert: Path | None = None
    key: Path | None = None
    """May be left out if `cert` holds it too."""
    id_suffix: str | None = field(default=None, repr=False)
    """Keeps our client ids secret, since any user who connects with one throws its owner out."""

    def tls_context(self) -> ssl.SSLContext:
        """Raises `ValueError`, with the file and the cause."""
        for path in filter(None, (self.ca, self.cert, self.key)):
            try:
                path.open("rb").close()
            except OSError as error:
                raise ValueError(f"{path}: cannot read the file: {error.strerror}") from None
        try:
            context = ssl.create_default_context(cafile=self.ca)
        except ssl.SSLError:
            raise ValueError(f"{self.ca}: it holds no certificate in PEM form") from None
        if self.cert:
            self._present(context, self.cert, self.key or self.cert)
        return context

    @staticmethod
    def _present(context: ssl.SSLContext, cert: Path, key: Path) -> None:
        def passphrase() -> str:
            raise ValueError(f"{key}: the key is encrypted. Give one without a passphrase")

        try:
            context.load_cert_chain(cert, key, passphrase)
        except ssl.SSLError as error:
            if error.reason in ("KEY_VALUES_MISMATCH", "NO_CERTIFICATE_ASSIGNED"):
                raise ValueError(f"{key}: this is not the key of {cert}") from None
            files = cert if cert == key else f"{cert} and {key}"
            cause = in_words(error) if error.reason else "they must be there, in PEM form"
            raise ValueError(f"{files}: cannot use the certificate and its key: {cause}") from None


def in_words(error: ssl.SSLError) -> str:
    return (error.reason or "unknown error").lower().replace("_", " ")
