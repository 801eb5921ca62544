from collections import Counter
from dataclasses import asdict

from hvmap import ProcessSettings


def test_every_setting_of_the_method_reaches_the_recipe():
    numbers = {"window": 33, "overlap": 0.25, "high_pass": 0.07, "low_pass": 31, "taper": 0.35, "azimuth": 17}
    numbers |= {"bandwidth": 11, "frequency_count": 99, "sta": 2, "lta": 44, "reject_outliers": 2.5}
    pairs = {"band": (1, 9), "span": (5, 500), "frequency_range": (0.3, 13), "sta_lta": (0.2, 3)}
    words = {"detrend": "quadratic", "merge": "total", "smoothing": "linear"}
    switches = {"azimuthal": True, "reject_transients": False, "reject_clipped": False}
    given = numbers | pairs | words | switches
    recipe, usual = asdict(ProcessSettings(**given).recipe()), asdict(ProcessSettings().recipe())
    changed = [value for name, value in recipe.items() if value != usual[name]]
    assert Counter(changed) == Counter(given.values())
