"""The `HEATBILL_WEB_*` settings."""

from ipaddress import ip_address

from pydantic import Field
from pydantic_settings import SettingsConfigDict

from services.settings import FromEnvironment

ENV_PREFIX = "HEATBILL_WEB_"


class WebSettings(FromEnvironment):
    model_config = SettingsConfigDict(env_prefix=ENV_PREFIX)

    host: str = "127.0.0.1"
    port: int = Field(8000, ge=0, le=65535)
    allowed_hosts: str = Field("", pattern=r"^[A-Za-z0-9._:, -]*$")
    max_upload_mb: int = Field(100, ge=1, le=2000)

    @property
    def host_names(self) -> set[str]:
        """What a Host header may say, beside the names of loopback."""
        return {name.lower() for name in (self.host, *self.allowed_hosts.replace(",", " ").split())}

    @property
    def is_local(self) -> bool:
        """Whether only this machine is meant to reach it. Another name means that there is a proxy."""
        return all(map(is_loopback, self.host_names))


def is_loopback(host: str) -> bool:
    try:
        return ip_address(host).is_loopback
    except ValueError:
        return host == "localhost"
