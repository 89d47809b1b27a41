"""The `HEATBILL_KAFKA_*` settings: security, and the shape of new topics."""

import ssl
from pathlib import Path
from typing import Literal, Self

from pydantic import Field, SecretStr, model_validator
from pydantic_settings import SettingsConfigDict

from services.errors import UserError
from services.settings import FromEnvironment

ENV_PREFIX = "HEATBILL_KAFKA_"


class KafkaSettings(FromEnvironment):
    model_config = SettingsConfigDict(env_prefix=ENV_PREFIX)

    tls: bool = False
    tls_ca_file: Path | None = None
    tls_cert_file: Path | None = None
    tls_key_file: Path | None = None
    tls_key_password: SecretStr | None = None

    sasl_mechanism: Literal["PLAIN", "SCRAM-SHA-256", "SCRAM-SHA-512"] | None = None
    sasl_username: str | None = None
    sasl_password: SecretStr | None = None

    partitions: int = Field(6, ge=1, le=1000)
    replication: int | None = Field(None, ge=1, le=100)
    compression: Literal["gzip", "snappy", "lz4", "zstd"] | None = None
    session_timeout_seconds: int = Field(15, ge=2, le=300)

    @model_validator(mode="after")
    def _is_not_half_secured(self) -> Self:
        if not self.tls and (self.tls_ca_file or self.tls_cert_file or self.tls_key_file):
            raise ValueError(f"a TLS file is named, but {ENV_PREFIX}TLS is not true")
        if self.tls_key_file and not self.tls_cert_file:
            raise ValueError(f"{ENV_PREFIX}TLS_KEY_FILE needs {ENV_PREFIX}TLS_CERT_FILE")
        sasl = {name: getattr(self, f"sasl_{name}") for name in ("mechanism", "username", "password")}
        missing = [f"{ENV_PREFIX}SASL_{name.upper()}" for name, value in sasl.items() if value is None]
        if 0 < len(missing) < len(sasl):
            raise ValueError(f"SASL also needs {' and '.join(missing)}")
        return self

    def tls_context(self) -> ssl.SSLContext | None:
        """Always checks the broker's certificate and host name."""
        if not self.tls:
            return None
        try:
            context = ssl.create_default_context(cafile=self.tls_ca_file)
        except OSError as error:
            raise UserError(f"{ENV_PREFIX}TLS_CA_FILE: cannot load {self.tls_ca_file}: {error}") from None
        if self.tls_cert_file:
            # An empty password keeps OpenSSL from asking for one on the terminal.
            password = self.tls_key_password.get_secret_value() if self.tls_key_password else ""
            try:
                context.load_cert_chain(self.tls_cert_file, self.tls_key_file, password)
            except OSError as error:
                raise UserError(
                    f"{ENV_PREFIX}TLS_CERT_FILE: cannot load {self.tls_cert_file} with its key "
                    f"(check {ENV_PREFIX}TLS_KEY_FILE and {ENV_PREFIX}TLS_KEY_PASSWORD): {error}"
                ) from None
        return context
