"""hvmap build"""

import argparse
import textwrap
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from hvmap.cli import flags
from hvmap.cli.console import workers_with_progress
from hvmap.cli.flags import FILE, FILES, METRES, SEVERAL
from hvmap.laws import names
from hvmap.settings.outputs import DEFAULT_OUTPUTS, OPTIONAL_OUTPUTS


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "config", nargs="?", type=Path, default=None, metavar="CONFIG.toml", help="flags override it"
    )
    flags.add_out(parser)
    _add_inputs(parser.add_argument_group("inputs"))
    _add_law(parser.add_argument_group("law"))
    _add_map(parser.add_argument_group("map"))
    _add_velocity(parser.add_argument_group("velocity model"))
    _add_zonation(parser.add_argument_group("microzonation"))
    _add_results(parser.add_argument_group("results"))
    flags.add_worker_flags(parser)


def _add_inputs(group: argparse._ArgumentGroup) -> None:
    add = group.add_argument
    add("--stations", help="tables of positions and H/V peaks", **FILES)
    add("--add-stations", help="more tables, on top of a config's or the bundled ones", **FILES)
    flags.add_table_flags(group)
    add(
        "--where",
        action="append",
        metavar="'COLUMN=V1,V2'",
        help="use only such rows (also != < <= > >=); may be repeated",
    )
    add(
        "--no-peak-is-rock",
        action="store_true",
        help="stations without a peak stand on rock (default: they are only shown)",
    )
    add(
        "--boreholes",
        help="drilled thickness, and f0 if measured: a table, a log with a row for each layer, or AGS4",
        **FILE,
    )
    add("--bedrock-is", **flags.BEDROCK_IS)
    add("--thickness", help="raster, points or contour lines (default: the stations' own thickness)", **FILE)
    add("--bedrock-elevation", help="the same forms; with --dem it gives the thickness", **FILE)
    add("--thickness-std", metavar="FILE|METRES", help="its standard deviation: a raster or one number")
    add("--thickness-crs", metavar="CRS", help="its CRS, if the file has none")
    add("--thickness-layer", metavar="NAME", help="its variable, layer or band, if it has several")
    add("--thickness-unit", choices=("m", "ft", "km"), help="its unit, if the file does not say (default: m)")
    add("--edge", help="lines where the thickness is zero", **FILE)
    add(
        "--boundary",
        help="polygon of the area to map, which selects the stations (default: follows the data)",
        **FILE,
    )
    add("--dem", help="ground elevation, in any number of tiles; shapes the maps if it helps", **FILES)
    add("--dem-unit", choices=("m", "ft"), help="of its heights (default: as the file says, or m)")
    add(
        "--covariate",
        type=Path,
        metavar="FILE[:FIELD]",
        help="another raster, or polygons of geology; likewise",
        **SEVERAL,
    )


def _add_law(group: argparse._ArgumentGroup) -> None:
    add = group.add_argument
    add(
        "--law",
        metavar="NAME",
        help=f"fitted: {', '.join(names.FITTED)} (default: quadratic if it falls throughout; with "
        "boreholes, power). "
        f"Published: {', '.join(names.PUBLISHED)}",
    )
    add("--law-coefficients", nargs=2, type=float, metavar=("A", "B"), help="your own law, h = A f0^B")
    add("--fit-range", nargs=2, type=float, metavar=("MIN", "MAX"), help="thickness in m that the fit takes")
    add(
        "--fit-method", choices=("least-squares", "least-absolute", "bisquare"), help="default: least-squares"
    )
    add(
        "--regress",
        choices=("thickness-on-f0", "f0-on-thickness"),
        help="direction of a power fit (default: the first with boreholes, else the second)",
    )
    add(
        "--misfit",
        choices=("log", "linear"),
        help=(
            "of a power fit (default: linear for weighted or robust fits of f0, as in the literature; "
            "else log)"
        ),
    )
    add("--weighted", action="store_true", help="weight by the weight column, or else by the error of f0")
    add("--decluster", help="stations within a cell of this size share one vote", **METRES)
    add("--per-region", action="store_true", help="one law for each value of the boreholes' region column")
    add(
        "--thin-rule",
        nargs=2,
        type=float,
        metavar=("METRES", "VS"),
        help="Vs up to this thickness, rising from there to the law (default: hold the law's last Vs)",
    )
    either = group.add_mutually_exclusive_group().add_argument
    either(
        "--law-only",
        dest="krige_residual",
        action="store_false",
        help="apply the law as it stands, without the joint model",
    )
    either("--krige-residual", action="store_true", help="use the joint model with a published law too")
    add("--f1-law", metavar="NAME", help=f"map f1 by a published law: {', '.join(names.PUBLISHED_F1)}")


def _add_map(group: argparse._ArgumentGroup) -> None:
    add = group.add_argument
    add("--crs", metavar="CRS", help="projected, in metres (default: the raster's, or the UTM zone)")
    add("--resolution", help="cell size (default: the raster's, or follows the extent)", **METRES)
    add("--min-thickness", help="thinner cells have no f0, period or Vs (default: 2)", **METRES)
    add(
        "--far-distance",
        help="cells further from every station are flagged (default: follows the data)",
        **METRES,
    )


def _add_velocity(group: argparse._ArgumentGroup) -> None:
    add = group.add_argument
    add(
        "--vs-profile",
        help="a measured profile or velocity log that gives the shape of Vs with depth (default: fit one)",
        **FILE,
    )
    add("--bedrock-vs", type=float, metavar="M/S", help="assumed (default: 2500)")
    add("--bedrock-density", type=float, metavar="KG/M3", help="assumed (default: 2500)")
    add("--sediment-density", type=float, metavar="KG/M3", help="assumed, at the surface (default: 1850)")
    add("--damping", type=float, metavar="FRACTION", help="assumed (default: 0.02)")


def _add_zonation(group: argparse._ArgumentGroup) -> None:
    add = group.add_argument
    add(
        "--site-class",
        metavar="NAME|FILE",
        help="zhao2006, nzs1170, nehrp, eurocode8, asce7-22, or a file of your own classes",
    )
    add("--kg", action="store_true", help="map Nakamura's vulnerability index")
    add(
        "--buildings",
        nargs="?",
        const=True,
        help="footprints or points with storeys or height; with no file, only the storeys most at risk",
        **FILE,
    )
    add("--districts", help="polygons to give statistics and class shares for", **FILE)


def _add_results(group: argparse._ArgumentGroup) -> None:
    add = group.add_argument
    add(
        "--outputs",
        nargs="+",
        metavar="NAME",
        help=f"default: {' '.join(DEFAULT_OUTPUTS)}. Also: {' '.join(OPTIONAL_OUTPUTS)}, default, all",
    )
    add("--map", metavar="COLUMN", help="numeric columns of the stations to map too", **SEVERAL)
    add("--title", metavar="TEXT", help="of the web map, report and QGIS project")
    add("--source", dest="sources", action="append", metavar="TEXT", help="a credit to show; may be repeated")
    add("--context", help="roads, rivers or towns to draw for orientation", **FILES)
    add("--suggest", type=int, metavar="N", help="places for further stations (default: 10)")
    add("--block-size", help="of the gaps in cross-validation (default: follows the data)", **METRES)
    add("--no-cross-validation", dest="cross_validate", action="store_false", help="skip it")


def run(arguments: argparse.Namespace) -> None:
    from hvmap.settings.build import BuildSettings

    settings = flags.settings_from(arguments, BuildSettings, "build")
    from hvmap.workflows.chain import before_build
    from hvmap.workflows.maps.run import run_build

    with workers_with_progress(arguments, "Mapping") as workers:
        settings = before_build(arguments.config, settings, arguments.out, workers)
        summary = run_build(settings, arguments.out, workers)
    print(summary["title"])
    for label, text in _findings(summary):
        print(textwrap.fill(text, 100, initial_indent=f"  {label:<10}", subsequent_indent=" " * 12))
    pages = [name for name in ("index.html", "report.html", "project.qgz") if name in summary["files"]]
    advice = f". Open {', '.join(pages)}." if pages else ""
    print(f"Wrote {len(summary['files']) + 1} files to {arguments.out}{advice}")


def _findings(summary: dict[str, Any]) -> Iterator[tuple[str, str]]:
    from hvmap.uncertainty import as_factor

    counts, law, validation = summary["stations"], summary["law"], summary["cross_validation"]
    if counts["rows"]:
        rest = "; stations.csv says why the others are not" if counts["used"] < counts["rows"] else ""
        yield "stations", f"{counts['used']:,} of {counts['rows']:,} used{rest}"
    for line in summary["columns_read"]:
        yield "columns", line
    if law and law["name"] == names.OWN:
        yield "law", f"{law['equation']}  (your own)"
    elif law:
        yield "law", "{}  ({}, {:.4g}-{:.4g} m)".format(law["equation"], law["name"], *law["range_m"])
    if law and law["n"]:
        yield "misfit", "n = {n}, rms {rms_ln_f0:.3f} and bias {bias_ln_f0:+z.3f} in ln f0".format(**law)
    for name, regional in summary["regional_laws"].items():
        yield "region", f"{name}: {regional['equation']}  (n = {regional['n']})"
    for result in validation["results"] if validation else ():
        if result["chosen"]:
            name = result["quantity"].replace("_", " ")
            name += " by the law, given the borehole's f0" * (name == "ln thickness")
            error = f"{name}: rms {result['rms']:.3g} {result['unit']}".rstrip()
            error += f" ({as_factor(result['rms'])})" if result["quantity"].startswith("ln_") else ""
            yield "left out", f"{error}, {result['coverage_95']:.0%} within their 95% interval"
    for covariate in summary["covariates"]:
        yield "covariate", covariate["text"]
    for skill in filter(None, (summary["skill"], summary["thickness_skill"])):
        yield "verdict", "{verdict}. {text}".format(**skill)
    yield from _zonation(summary)
    yield "grid", "{width:,} x {height:,} cells of {cell_m:g} m, {crs_name}".format(**summary["grid"])
    for assumption in summary["assumptions"]:
        yield "assumed", assumption.removeprefix("Assumed: ")


def _zonation(summary: dict[str, Any]) -> Iterator[tuple[str, str]]:
    if scheme := summary.get("site_class"):
        checked = "; right at {right:.0%} of {n:,} left-out stations, against a stated {stated:.0%}"
        yield "classes", scheme["title"] + (checked.format(**scheme["check"]) if scheme["check"] else "")
    if buildings := summary.get("buildings"):
        expected = "about {resonating:,.0f} of {rated:,} can be expected to resonate"
        yield "buildings", expected.format(**buildings)
