"""The inversion against the truth, on synthetic sites of other families than its own layers.

Arguments: [FIRST_SEED COUNT], for the two random families. The third is the reference curves of HV-DFA.
Every second bedded site is also inverted with its drilled depth alone, and lends its scale to a neighbour.
"""

import sys
import time
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path

import numpy as np
from measure import report

sys.path.insert(0, str(Path(__file__).parents[1] / "tests"))
from support import REFERENCE, sites
from support.diffuse import reference_curves

from hvmap.inversion.bedrock import bedrock_depth_m
from hvmap.inversion.data_terms import DepthTerm, DispersionTerm
from hvmap.inversion.estimates import LARGEST_R_HAT
from hvmap.inversion.neighbours import AverageVelocity
from hvmap.inversion.sampler import r_hat
from hvmap.inversion.site import SiteData, invert
from hvmap.physics.profile import Profile
from hvmap.recordings.record import FinishedCurve
from hvmap.spectra.analysis import analyse_curve
from hvmap.spectra.recipe import Recipe


def picked(curve: tuple, dispersion: tuple | None = None) -> SiteData:
    analysis = analyse_curve(FinishedCurve("", *curve), Recipe())
    f0_hz = analysis.findings.f0 and analysis.findings.f0.frequency_hz
    return SiteData(analysis.curve, f0_hz, dispersion=dispersion and DispersionTerm.of(*dispersion))


def bedded(seeds: range) -> Iterator[tuple]:
    for random in map(np.random.default_rng, seeds):
        truth = sites.random_site(random)
        curve = sites.measured_hv(truth.profile, random)
        yield truth, picked(curve, sites.measured_dispersion(truth.profile, random))


def soft_layer(seeds: range) -> Iterator[tuple]:
    for random in map(np.random.default_rng, seeds):
        truth = sites.site_with_soft_layer(random)
        yield truth, picked(sites.measured_hv(truth.profile, random), sites.exact_dispersion(truth.profile))


def references(_: range) -> Iterator[tuple]:
    for profile, frequency_hz, hv in reference_curves(REFERENCE).values():
        curve = frequency_hz, sites.smoothed_hv(frequency_hz, hv, frequency_hz)
        yield sites.site_of(profile, profile.depth_m), picked(curve, sites.exact_dispersion(profile))


def beside(truth: float, members: np.ndarray) -> np.ndarray:
    return np.array([truth, *np.quantile(members, [0.025, 0.5, 0.975]), r_hat(members)])


def vs30_m_s(profiles: Profile) -> np.ndarray:
    return 30 / profiles.time_to_s(30)


def score(
    name: str, rows: list, error_at_most: float | None = None, held_at_least: float | None = None
) -> None:
    truth, low, middle, high, r_hats = np.array(rows).T
    error, held = 100 * (middle / truth - 1), 100 * np.mean((low <= truth) & (truth <= high))
    report(f"{name}, {len(rows)} sites: median error", np.median(np.abs(error)), "%", at_most=error_at_most)
    report("  median error with its sign", np.median(error), "%")
    report("  worst error", np.abs(error).max(), "%")
    report("  95 % intervals that hold the truth", held, "%", at_least=held_at_least)
    report("  their median half-width", 100 * np.median((high - low) / middle / 2), "%")
    report("  chains that disagree", 100 * np.mean(r_hats > LARGEST_R_HAT), "%")


def with_dispersion(family: str, cases: Iterator[tuple]) -> list[tuple]:
    vs30, thickness, seconds, done = [], [], [], []
    for truth, site in cases:
        start = time.process_time()
        found = invert(site)
        seconds.append(time.process_time() - start)
        vs30.append(beside(truth.vs30_m_s, vs30_m_s(found)))
        thickness.append(beside(truth.thickness_m, bedrock_depth_m(found, site.f0_hz)))
        print(f"true, found and R-hat: Vs30 {vs30[-1].round(2)}, h {thickness[-1].round(2)}", flush=True)
        done.append((truth, site, found))
    if done:
        score(f"{family}: Vs30 with dispersion", vs30, error_at_most=7, held_at_least=80)
        score(f"{family}: thickness with dispersion", thickness)
        report("CPU time of a site, median", np.median(seconds), "s")
        report("  longest", max(seconds), "s")
    return done


def main(first_seed: int = 100, count: int = 6) -> None:
    seeds, random = range(first_seed, first_seed + count), np.random.default_rng(first_seed)
    *_, done = (
        with_dispersion(family.__name__, family(seeds)) for family in (references, soft_layer, bedded)
    )
    drilled, borrowed = [], []
    for truth, site, found in done[::2]:
        borehole = DepthTerm.of(truth.thickness_m * random.lognormal(0, 0.03))
        alone = replace(site, dispersion=None, borehole=borehole)
        drilled.append(beside(truth.vs30_m_s, vs30_m_s(invert(alone))))
        # 500 m away, the same beds are thicker or thinner, and a little faster or slower.
        ground, thicker, faster = truth.profile, random.lognormal(0, 0.4), random.lognormal(0, 0.1)
        ground = replace(
            ground,
            thickness_m=thicker * ground.thickness_m,
            vs_m_s=faster * ground.vs_m_s,
            vp_m_s=faster * ground.vp_m_s,
        )
        lent = AverageVelocity.of_ensemble(found, bedrock_depth_m(found, site.f0_hz))
        scale = AverageVelocity.borrowed([lent], np.array([500.0]))
        neighbour = replace(picked(sites.measured_hv(ground, random)), borrowed_velocity=scale)
        borrowed.append(beside(vs30_m_s(ground), vs30_m_s(invert(neighbour))))
    score("Vs30 with a drilled depth", drilled)
    score("Vs30 with a borrowed scale", borrowed)


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
