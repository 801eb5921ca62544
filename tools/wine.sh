#!/usr/bin/env bash
# Run the Windows build of Python under Wine, with hvmap and its tests: tools/wine.sh -m pytest tests/runtime
# The first call sets it up in .wine, or in $HVMAP_WINE. Delete that folder to start afresh.
set -euo pipefail
root=$(cd "$(dirname "$0")/.." && pwd)
home=${HVMAP_WINE:-$root/.wine}
windows=$home/python

for tool in wine winecfg x86_64-w64-mingw32-gcc micromamba; do
  command -v "$tool" >/dev/null || {
    echo "$tool is missing. Install micromamba, and Debian's wine, wine64 and gcc-mingw-w64-x86-64-win32." >&2
    exit 1
  }
done

export WINEPREFIX=$home/prefix WINEDEBUG=-all LC_ALL=C.UTF-8 MPLBACKEND=agg
export WINEPATH="Z:$windows;Z:$windows/Library/bin;Z:$windows/Scripts"
# Use Microsoft's C library, and switch off the parts of Wine that open a window or hang.
export WINEDLLOVERRIDES="ucrtbase=n,b;mscoree=;mshtml=;wbemprox=;winedbg.exe="
# With CI set, the tests that need QGIS or Chromium would fail instead of skipping.
unset CI PYTHONPATH

# Python under Wine needs pipes for its input and output.
windows_python() { true | wine "$windows/python.exe" "$@" 2>&1 | cat; }

if [ ! -e "$home/ready" ]; then
  echo "Setting up Windows Python in $home. This takes a few minutes, once."
  mkdir -p "$home"
  # Python 3.12 calls functions that Wine 8 lacks.
  micromamba create --yes --quiet --prefix "$windows" --channel conda-forge --platform win-64 python=3.11
  # pydantic needs this one function of a library that Wine 8 lacks.
  x86_64-w64-mingw32-gcc -shared -x c -o "$windows/bcryptprimitives.dll" - -ladvapi32 <<'END'
#include <windows.h>
BOOLEAN WINAPI SystemFunction036(PVOID, ULONG);
__declspec(dllexport) BOOL WINAPI ProcessPrng(PBYTE data, SIZE_T size) { return SystemFunction036(data, size); }
END
  # Dask waits for a clock that ticks 64 times a second, as that of Windows does. Wine's is finer.
  echo 'import time; time.time = lambda now=time.time: now() * 64 // 1 / 64' >"$windows/Lib/sitecustomize.py"
  winecfg -v win10
  touch "$home/ready"
fi

if ! cmp -s "$root/pyproject.toml" "$home/pyproject.toml"; then
  echo "Installing the libraries for Windows."
  "${PYTHON:-python3}" -m venv "$home/installer"
  "$home/installer/bin/pip" install --quiet uv
  # Unlike pip, uv also picks the dependencies that only Windows has.
  "$home/installer/bin/uv" pip install --quiet --native-tls --python "$home/installer/bin/python" \
    --python-platform windows --python-version 3.11 --target "$windows/Lib/site-packages" \
    --requirements "$root/pyproject.toml" --extra test pip editables
  windows_python -m pip install --quiet --no-deps --no-index --no-build-isolation --editable "Z:$root"
  cp "$root/pyproject.toml" "$home/"
fi

windows_python "$@"
