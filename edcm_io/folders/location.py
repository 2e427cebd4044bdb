"""Where a folder is, as a site file or a command gives it."""

import re
from pathlib import Path
from typing import Annotated, Any
from urllib.parse import unquote, urlsplit

from pydantic import AfterValidator, BaseModel, ConfigDict, Field, ValidationInfo, field_validator


def _no_credentials(url: str) -> str:
    parts = urlsplit(url)
    if "@" in parts.netloc or re.match(r"\w+://[^/]*:[^@]*@", url) or parts.query:
        raise ValueError("an address may not hold credentials: they come from the environment")
    return url


def _http(url: str) -> str:
    if not url.startswith(("http://", "https://")):
        raise ValueError("must begin with http:// or https://")
    return _no_credentials(url)


HttpAddress = Annotated[str, AfterValidator(_http)]


class Table(BaseModel):
    model_config = ConfigDict(
        frozen=True, extra="forbid", allow_inf_nan=False, hide_input_in_errors=True
    )


class Location(Table):
    url: str = Field(
        min_length=1, description="A folder, relative to this file, or s3://bucket/path"
    )
    endpoint_url: HttpAddress | None = Field(
        None, description="An S3 server other than Amazon's", examples=["http://127.0.0.1:8333"]
    )
    profile: str | None = Field(
        None, description="An AWS profile; credentials never go in this file", examples=["radar"]
    )
    anonymous: bool = Field(False, description="Send no credentials, as for a public bucket")
    requester_pays: bool = Field(False, description="Agree to pay for requests to this bucket")

    @field_validator("url")
    @classmethod
    def _absolute(cls, url: str, info: ValidationInfo) -> str:
        scheme, marker, rest = url.strip().partition("://")
        if marker and scheme.lower() == "s3" and rest.strip("/"):
            return _no_credentials(f"s3://{rest.rstrip('/')}")
        if marker and scheme.lower() != "file":
            raise ValueError("must be a folder or s3://bucket/path")
        path = Path(unquote(rest) if marker else scheme).expanduser()
        return str(((info.context or {}).get("folder", Path()) / path).resolve())

    def storage_options(self) -> dict[str, Any]:
        """For fsspec. What the site file leaves unset is left to the environment."""
        given = {"endpoint_url": self.endpoint_url, "profile": self.profile, "anon": self.anonymous}
        given["requester_pays"] = self.requester_pays
        on_s3 = self.url.startswith("s3://")
        return {key: value for key, value in given.items() if value and on_s3}
