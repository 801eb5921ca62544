"""H/V of a diffuse wavefield in elastic layers, with all modes and body waves (García-Jerez et al. 2016).

    H/V = sqrt(2 Im G11 / Im G33)
    Im G11 = Im ∫ (Cxx + 1 / s) k dk / 4π        Im G33 = Im ∫ Czz k dk / 2π

G is the surface's displacement under a unit force at the same point. C is the inverse of the surface's P-SV
impedance Z, and s its SH impedance, at the wavenumber k. Time goes as exp(-iωt), and z points down.

No modes are sought. At the complex frequency ω (1 + iε), causality keeps every pole off the real k axis,
those of backward modes too, and Im G comes out smoothed over a relative width ε.

With k = ω p, all but a layer's two exponentials are the same at every frequency, once impedances are divided
by ω. So the innermost loop runs over frequencies, without a branch or a call, and the compiler vectorises it.
"""

import math

import numpy as np

from hvmap.physics.compiled import compiled, inlined
from hvmap.physics.profile import Profile
from hvmap.type_aliases import Floats

SHARP = 0.005
"""The ε that leaves the curve all but unsmoothed."""
AS_MEASURED = 0.05
"""The ε that imitates Konno-Ohmachi smoothing with b = 40."""

# Weights for ε, 2ε and 3ε. One ε alone smooths with a Lorentzian, whose tails fill the curve's troughs; in
# this sum the tails cancel.
_SHARES = np.array([2.5, -2.0, 0.5])
_NODES, _WEIGHTS = np.polynomial.legendre.leggauss(8)
# In units of ε. Tilting the path away from the ordinary modes allows wide panels. Backward modes lie on that
# side, but at ε times phase over group velocity, which for them is many times ε.
_PANEL_WIDTH, _TILT = 10.0, 1.5
# The range of slowness, in units of 1 / highest Vp and 1 / lowest Vs. All poles lie within it, and beyond it
# the three weighted terms cancel.
_FIRST_SLOWNESS, _LAST_SLOWNESS = 0.7, 1.6

# The work array has rows of a fixed length, from which the compiler can tell that they do not overlap.
_ROW = 64
_XX, _XZ, _ZZ, _SH, _OMEGA, _G11, _G33, _END = (_ROW * row for row in (0, 2, 4, 6, 8, 9, 10, 11))

Symmetric = tuple[complex, complex, complex]
"""The xx, xz and zz of a matrix."""


def diffuse_field_hv(profile: Profile, frequency_hz: Floats, smoothing: float = SHARP) -> Floats:
    """H/V with the horizontals summed, shaped (profiles..., frequencies). The layers are taken as undamped.

    That is root 2 times a curve whose horizontal is the mean of north and east.
    """
    omega = 2 * np.pi * np.asarray(frequency_hz, float)
    columns = profile.elastic_rows()
    squared = np.empty((len(columns[0]), len(omega)))
    for start in range(0, len(omega), _ROW):
        part = slice(start, start + _ROW)
        for row, (h, vp, vs, density) in enumerate(zip(*columns, strict=True)):
            _squared_hv(h, vp, vs, density, omega[part], smoothing, np.zeros(_END), squared[row, part])
    return np.sqrt(np.where(squared > 0, squared, np.nan)).reshape(*profile.vs_m_s.shape[:-1], -1)


@inlined
def _get(work: Floats, at: int) -> complex:
    return complex(work[at], work[at + _ROW])


@inlined
def _put(work: Floats, at: int, value: complex) -> None:
    work[at], work[at + _ROW] = value.real, value.imag


@inlined
def _times(factor: float, z: complex) -> complex:
    return complex(factor * z.real, factor * z.imag)


@inlined
def _over(z: complex) -> complex:
    """1 / z, without the branches of a complex division."""
    return _times(1 / (z.real * z.real + z.imag * z.imag), z.conjugate())


@inlined
def _inverse(xx: complex, xz: complex, zz: complex) -> Symmetric:
    scale = _over(xx * zz - xz * xz)
    return zz * scale, -xz * scale, xx * scale


@inlined
def _root(z: complex) -> complex:
    """The square root with a positive real part, of a number below the real axis."""
    larger = math.sqrt((math.sqrt(z.real * z.real + z.imag * z.imag) + abs(z.real)) / 2)
    smaller = z.imag / (2 * larger)
    return complex(larger, smaller) if z.real > 0 else complex(-smaller, -larger)


@inlined
def _decay(z: complex) -> complex:
    """exp(-z) for Re z > 0, as the 32nd power of a series: the library's exp would stop the vectorising."""
    turn = z.imag - 2 * np.pi * np.rint(z.imag / (2 * np.pi))
    x = complex(-min(z.real, 30.0) / 32, -turn / 32)
    y = 1 + x * (1 + x * (1 / 2 + x * (1 / 6 + x * (1 / 24 + x * (1 / 120 + _times(1 / 720, x))))))
    for _ in range(5):
        y *= y
    return _times(1.0 if z.real < 30 else 0.0, y)


@inlined
def _carry_upward(
    work: Floats, count: int, p: complex, w: complex, h: float, vp: float, vs: float, density: float
) -> None:
    """Turn the impedances under a layer into those at its top; with h < 0, start them in the half-space.

    As a half-space the medium has Z0 = [q a, p (2μ - q); p (2μ - q), q b] and s0 = μ b, where a and b are the
    vertical slownesses of P and S, and q = density w² / (p² - a b). A prime flips the off-diagonal signs.
    With D = Z0 + Z0', the matrix Y = (Z + Z0')⁻¹ crosses the layer as Y ← D⁻¹ + P' (Y - D⁻¹) P'ᵀ.
    P holds only decaying exponentials, so nothing overflows. SH is the same in scalars, with P = exp(-ω b h).
    """
    a, b = _root(p * p - _times(1 / (vp * vp), w * w)), _root(p * p - _times(1 / (vs * vs), w * w))
    shear, over_delta = density * vs * vs, _over(p * p - a * b)
    q = _times(density, w * w) * over_delta
    xx0, xz0, zz0, s0 = q * a, p * (2 * shear - q), q * b, _times(shear, b)
    if h < 0:
        for i in range(count):
            _put(work, _XX + i, xx0)
            _put(work, _XZ + i, xz0)
            _put(work, _ZZ + i, zz0)
            _put(work, _SH + i, s0)
        return
    over_dx, over_dz, over_ds = _over(xx0 + xx0), _over(zz0 + zz0), _over(s0 + s0)
    pp, pa, pb = p * p * over_delta, p * a * over_delta, p * b * over_delta
    for i in range(count):
        ea, eb = _decay(_times(work[_OMEGA + i] * h, a)), _decay(_times(work[_OMEGA + i] * h, b))
        p11, p12, p21, p22 = eb + pp * (ea - eb), pb * (ea - eb), pa * (eb - ea), ea - pp * (ea - eb)

        xx, xz, zz = _inverse(_get(work, _XX + i) + xx0, _get(work, _XZ + i) - xz0, _get(work, _ZZ + i) + zz0)
        xx, zz = xx - over_dx, zz - over_dz
        m11, m12 = p11 * xx + p12 * xz, p11 * xz + p12 * zz
        m21, m22 = p21 * xx + p22 * xz, p21 * xz + p22 * zz
        xx, xz, zz = _inverse(
            over_dx + m11 * p11 + m12 * p12, m11 * p21 + m12 * p22, over_dz + m21 * p21 + m22 * p22
        )
        _put(work, _XX + i, xx - xx0)
        _put(work, _XZ + i, xz + xz0)
        _put(work, _ZZ + i, zz - zz0)
        _put(work, _SH + i, _over(over_ds + eb * eb * (_over(_get(work, _SH + i) + s0) - over_ds)) - s0)


@inlined
def _add_compliance(work: Floats, count: int, weight: complex) -> None:
    for i in range(count):
        xx, _, zz = _inverse(_get(work, _XX + i), _get(work, _XZ + i), _get(work, _ZZ + i))
        work[_G11 + i] += (weight * (xx + _over(_get(work, _SH + i)))).imag / 2
        work[_G33 + i] += (weight * zz).imag


@compiled
def _squared_hv(
    h: Floats, vp: Floats, vs: Floats, density: Floats, omega: Floats, width: float, work: Floats, out: Floats
) -> None:
    """Gauss-Legendre panels over slowness: one from 0, then of equal width in ln p, ending on the axis."""
    count, first, last = len(omega), np.inf, 0.0
    for layer in range(len(vs)):
        first, last = min(first, _FIRST_SLOWNESS / vp[layer]), max(last, _LAST_SLOWNESS / vs[layer])
    for i in range(count):
        work[_OMEGA + i] = omega[i]
    for term in range(len(_SHARES)):
        epsilon = (term + 1) * width
        panels = math.ceil(math.log(last / first) / (_PANEL_WIDTH * epsilon))
        high, w = 0j, complex(1, epsilon)
        for panel in range(panels + 1):
            tilt = _TILT * epsilon if panel < panels else 0.0
            low, high = high, first * (last / first) ** (panel / panels) * complex(1, -tilt)
            for node in range(len(_NODES)):
                p = _times(0.5, high + low + (high - low) * _NODES[node])
                for layer in range(len(h), -1, -1):
                    height = h[layer] if layer < len(h) else -1.0
                    _carry_upward(work, count, p, w, height, vp[layer], vs[layer], density[layer])
                _add_compliance(work, count, _SHARES[term] * _WEIGHTS[node] * (high - low) * p)
    for i in range(count):
        out[i] = 2 * work[_G11 + i] / work[_G33 + i]
