"""Where the data that ship with hvmap lie."""

from pathlib import Path

_PACKAGE = Path(__file__).parent

# A wheel carries the data inside the package; a checkout keeps them at its top.
DATA = _PACKAGE / "data" if (_PACKAGE / "data").is_dir() else _PACKAGE.parents[1] / "data"
EMBAYMENT_CONFIG = DATA / "embayment.toml"
