"""Settings for downloads from the Human Mortality Database (HMD) and Eurostat."""

import re
from typing import Annotated
from urllib.parse import urlsplit

from pydantic import AfterValidator, Field, field_validator

from oldest.errors import suggest
from oldest.settings.base import Number, Settings, Whole

_CODES = """AUS AUT BEL BGR BLR CAN CHE CHL CZE DEUTNP DEUTE DEUTW DNK ESP EST FIN FRATNP FRACNP GBR_NP GBRTENW GBRCENW
GBR_SCO GBR_NIR GRC HKG HRV HUN IRL ISL ISR ITA JPN KOR LTU LUX LVA NLD NOR NZL_NP NZL_MA NZL_NM POL PRT RUS
SVK SVN SWE TWN UKR USA"""
HMD_CODES = tuple(_CODES.split())


def _known_code(code: str) -> str:
    if code.upper() not in HMD_CODES:
        alike = [known for known in HMD_CODES if known.startswith(code.upper()[:3])]
        hint = f"Did you mean {' or '.join(alike)}?" if alike else suggest(code, HMD_CODES)
        raise ValueError(f"is not one of HMD's population codes. {hint}")
    return code.upper()


HmdCode = Annotated[str, AfterValidator(_known_code)]


def _geo_code(code: str) -> str:
    if not re.fullmatch(r"[A-Za-z]{2}(_[A-Za-z]{2,4})?", code):
        raise ValueError("should be Eurostat's code for a country, such as DE_TOT, FR, FX (metropolitan France) or EL")
    return {"GR": "EL", "GB": "UK"}.get(code.upper(), code.upper())


EurostatCode = Annotated[str, AfterValidator(_geo_code)]


class DownloadSettings(Settings):
    """How files are downloaded from the Human Mortality Database (HMD) and Eurostat. The login for HMD comes from the
    environment variables `HMD_USER` and `HMD_PASSWORD`, and never from the study."""

    url: str = "https://www.mortality.org"
    """The address of HMD's site. It must start with `https://`, unless the server is on this machine."""
    eurostat_url: str = "https://ec.europa.eu/eurostat/api/dissemination"
    """The address of Eurostat's API. It must start with `https://`, unless the server is on this machine."""
    wait: Number = Field(600, gt=0, le=86_400)
    """The longest time, in seconds, to wait for a request that Eurostat has put in its queue."""
    timeout: Number = Field(60, gt=0, le=3600)
    """The longest time, in seconds, to wait for a site to answer or to send more data."""
    retries: Whole = Field(3, ge=0, le=10)
    """The number of further attempts after a time-out, a broken connection or a server error."""

    @field_validator("url", "eurostat_url")
    @classmethod
    def _private(cls, url: str) -> str:
        parts = urlsplit(url)
        if parts.username or not (parts.scheme == "https" or parts.hostname in ("localhost", "127.0.0.1", "::1")):
            raise ValueError("must start with https://, and must not contain a user name or password")
        return url.rstrip("/")
