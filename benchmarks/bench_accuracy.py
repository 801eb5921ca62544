"""The accuracy figures of docs/method.md and data/README.md."""

import tempfile

import numpy as np
from measure import report

import hvmap
from hvmap.basin.observations import positions
from hvmap.bundled import DATA, EMBAYMENT_CONFIG
from hvmap.survey.outlines import read_edge, to_map
from hvmap.workflows.embayment import MAP_CRS, embayment_outline, fit_thickness, thickness_points


def guos_table() -> None:
    table = DATA / "stations" / "guo2015_regional.csv"
    settings = hvmap.BuildSettings(stations=table, fit_range=(200, 1400), resolution=5000, outputs=())
    with tempfile.TemporaryDirectory() as folder:
        results = hvmap.build(settings, out=folder)["cross_validation"]["results"]
    for result in results:
        held = "" if result["coverage_95"] is None else f", {result['coverage_95']:.1%} held"
        target = {"thickness": 10.5, "ln_f0": 0.093}[result["quantity"]] if result["chosen"] else None
        report(
            f"{result['quantity']}: {result['method']}{held}", result["rms"], result["unit"], at_most=target
        )


def bundled_thickness() -> None:
    settings = hvmap.BuildSettings._load("build", EMBAYMENT_CONFIG, {})
    edge = read_edge(settings.edge)
    points = thickness_points(settings, to_map(embayment_outline(edge), MAP_CRS))
    # The Mooring array stands 3 km from Goetz's site MORT and would give it away.
    points = points[points["station"] != "Mooring array"]
    goetz = points[points["user:source"].str.startswith("Goetz")]
    singly = [
        fit_thickness(points.drop(row), edge).predict(positions(goetz.loc[[row]])) for row in goetz.index
    ]
    together = fit_thickness(points.drop(goetz.index), edge).predict(positions(goetz))
    for name, (mean, std) in (("one at a time", np.hstack(singly)), ("all together", together)):
        error_m = mean - goetz["thickness_m"].to_numpy()
        report(f"Goetz's sites left out {name}: rms", np.sqrt(np.mean(error_m**2)), "m")
        report("  largest error, in its own standard deviations", np.abs(error_m / std).max(), "")


guos_table()
bundled_thickness()
