"""Settings, from environment variables that start with STABLEROTA_. docs/service/settings.md describes each."""

import os
import re
import secrets
import tempfile
from contextlib import suppress
from pathlib import Path
from typing import Literal
from urllib.parse import parse_qsl, urlsplit

from platformdirs import user_data_path
from pydantic import Field, SecretStr, ValidationError, field_validator
from pydantic_settings import BaseSettings, SettingsConfigDict

from models.errors import SetupError, complaints

PREFIX = "STABLEROTA_"
# The random bytes in a generated key for signing cookies.
_SECRET_KEY_BYTES = 48


class Settings(BaseSettings):
    model_config = SettingsConfigDict(env_prefix=PREFIX, env_ignore_empty=True, frozen=True, allow_inf_nan=False)

    data_dir: Path = Field(default_factory=lambda: user_data_path("stablerota", appauthor=False))
    # These are left out of the repr, because a URL can hold a password.
    database_url: str | None = Field(default=None, repr=False)
    broker_url: str | None = Field(default=None, repr=False)
    broker_prefix: str = "stablerota:"

    concurrency: int = Field(default=2, ge=1, le=256)
    lease_seconds: float = Field(default=30, gt=0, le=86_400)
    slice_seconds: float = Field(default=1, gt=0, le=60)
    max_attempts: int = Field(default=8, ge=1)
    count_seconds: float = Field(default=10, ge=0)
    count_megabytes: int = Field(default=500, ge=1)
    job_megabytes: int | None = Field(default=None, ge=1)
    min_free_megabytes: int = Field(default=500, ge=0)
    disk_path: Path | None = None

    log_format: Literal["text", "json"] = "text"
    log_level: Literal["debug", "info", "warning", "error"] = "info"

    secret_key: SecretStr | None = None
    admin_name: str | None = None
    admin_password: SecretStr | None = None
    public_url: str | None = None
    proxies: int = Field(default=0, ge=0)
    member_jobs: int = Field(default=3, ge=0)
    member_chains: int = Field(default=10_000_000, ge=0)

    @field_validator("data_dir")
    @classmethod
    def _absolute(cls, path: Path) -> Path:
        return path.expanduser().absolute()

    @field_validator("database_url")
    @classmethod
    def _postgresql(cls, url: str | None) -> str | None:
        if url and not url.startswith(("postgresql://", "postgres://", "postgresql+psycopg://")):
            raise ValueError(f"it must start with postgresql://. For SQLite, leave it unset and see {PREFIX}DATA_DIR")
        return url

    @field_validator("broker_url")
    @classmethod
    def _broker(cls, url: str | None) -> str | None:
        if url and not url.startswith(("redis://", "rediss://", "amqp://", "amqps://")):
            raise ValueError(
                "it must start with redis://, rediss://, amqp:// or amqps://. For the embedded broker, leave it unset"
            )
        try:
            parts = urlsplit(url or "")
            # Reading the port is what checks it.
            _ = parts.port
        except ValueError:
            raise ValueError("it must look like redis://:password@host:6379/0 or amqp://user:password@host") from None
        cert_requirement = dict(parse_qsl(parts.query)).get("ssl_cert_reqs", "required")
        if cert_requirement not in ("required", "optional", "none", "CERT_REQUIRED", "CERT_OPTIONAL", "CERT_NONE"):
            raise ValueError("its ssl_cert_reqs must be required, optional or none")
        return url

    @field_validator("public_url")
    @classmethod
    def _origin(cls, url: str | None) -> str | None:
        if url and not re.fullmatch(r"https?://([^\s/?#@:\[\]]+|\[[0-9a-fA-F:.]+\])(:[0-9]{1,5})?/?", url):
            raise ValueError("it must look like https://rota.example.org, with a port if need be and no path")
        return url.removesuffix("/") if url else url

    def data_file(self, name: str) -> Path:
        """Return a path in the data folder, which is made on first use and is private to its owner."""
        try:
            self.data_dir.mkdir(mode=0o700, parents=True, exist_ok=True)
        except OSError as error:
            raise SetupError(
                f"The data folder {self.data_dir} cannot be made: {error.strerror}. Set {PREFIX}DATA_DIR to another."
            ) from error
        return self.data_dir / name

    def session_secret(self) -> str:
        """Return the key that signs cookies. Without the setting, one is generated and kept in the data folder."""
        if self.secret_key:
            return self.secret_key.get_secret_value()
        path = self.data_file("secret-key")
        if not path.exists():
            # The key is written to a draft and then linked into place. A link appears whole or not at all, and fails if
            # the name is taken, so processes that start together agree on one key.
            with tempfile.NamedTemporaryFile("w", dir=self.data_dir) as draft, suppress(FileExistsError):
                draft.write(secrets.token_urlsafe(_SECRET_KEY_BYTES))
                draft.flush()
                os.fsync(draft.fileno())
                os.link(draft.name, path)
        return path.read_text().strip()


def load_settings() -> Settings:
    """Read the settings from the environment. A bad value raises a SetupError that names its variable."""
    try:
        return Settings()
    except ValidationError as error:
        sentences = complaints(error, lambda location: PREFIX + str(location[0]).upper())
        raise SetupError("\n".join(sentences)) from None
