"""The work on one station, which runs in a worker and comes back as JSON that can be kept for reuse."""

import hashlib
import json
from dataclasses import asdict

from hvmap._version import __version__
from hvmap.inversion.bedrock import bedrock_depth_m
from hvmap.inversion.estimates import estimates
from hvmap.inversion.neighbours import AverageVelocity
from hvmap.inversion.site import SiteData, invert
from hvmap.publish.figures import figure_bytes
from hvmap.publish.inversion import band_text, ensemble_text, station_figure
from hvmap.publish.pages import data_uri
from hvmap.runtime.summary import plain


def result_key(site: SiteData, seed: int) -> str:
    """Changes with anything that the result depends on."""
    return hashlib.sha256(json.dumps(plain([__version__, seed, asdict(site)])).encode()).hexdigest()[:32]


def invert_station(site: SiteData, seed: int, threads: int) -> bytes:
    profiles = invert(site, seed, threads)
    found = estimates(site, profiles)
    result = {
        "values": found.attrs,
        "average_velocity": asdict(
            AverageVelocity.of_ensemble(profiles, bedrock_depth_m(profiles, site.f0_hz))
        ),
        "texts": {"profiles": band_text(found), "ensembles": ensemble_text(found)},
        "figure": data_uri(figure_bytes(station_figure(found), dpi=100)),
    }
    return json.dumps(plain(result), separators=(",", ":")).encode()
