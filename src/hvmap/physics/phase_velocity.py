"""The phase velocity of the fundamental Rayleigh mode in elastic layers.

A wave is slower than every mode exactly when the ground's dynamic stiffness matrix is positive definite.
Bisection on that test cannot jump to another mode, as a search for changes of sign can over a buried soft
layer. It also compiles in a second, where disba takes a minute.
"""

import math

import numpy as np

from hvmap.physics.compiled import compiled, inlined
from hvmap.physics.profile import Profile
from hvmap.type_aliases import Floats

# In units of the lowest Vs. A heavy layer on a light one can carry a wave slower than the Rayleigh wave of
# either.
_SLOWEST = 0.7

RealSymmetric = tuple[float, float, float]
"""The xx, xz and zz of a matrix."""


def rayleigh_velocity(profile: Profile, frequency_hz: Floats, bisections: int = 12) -> Floats:
    """The phase velocity of the fundamental Rayleigh mode.

    In m/s, shaped (profiles..., frequencies). Where no mode is trapped, it is the half-space's Vs.

    Twelve bisections leave an error below 0.05 %, and each one fewer doubles it.
    """
    frequency_hz = np.array(frequency_hz, float)
    h, vp, vs, density = profile.elastic_rows()
    velocity_m_s = np.empty((len(vs), len(frequency_hz)))
    _bisect(h, vp, vs, density, frequency_hz, bisections, velocity_m_s)
    return velocity_m_s.reshape(*profile.vs_m_s.shape[:-1], -1)


@inlined
def _impedance(p: float, a: float, b: float, vs: float, density: float) -> RealSymmetric:
    """Over ω, at the slowness p, of a half-space whose vertical slownesses of P and S are a and b."""
    q = density / (p * p - a * b)
    return q * a, p * (2 * density * vs * vs - q), q * b


@inlined
def _tanh_and_coth(squared: float, length: float) -> tuple[float, float]:
    """a tanh(a length) and a coth(a length), which are real whatever the sign of a²."""
    a = math.sqrt(abs(squared)) + 1e-12
    if squared > 0:
        tanh = 2 / (1 + math.exp(-2 * a * length)) - 1
        return a * tanh, a / tanh
    tan = math.tan(a * length)
    return -a * tan, a / tan


@compiled  # Forced inline, it sends LLVM's optimiser into an endless loop.
def _is_below_all_modes(h: Floats, vp: Floats, vs: Floats, density: Floats, omega: float, p: float) -> bool:
    """Eliminate the boundaries from the bottom up: Z ← K - H (K + Z')⁻¹ H. Every pivot must be positive.

    K and H are half the sum and half the difference of a layer's impedances in motion that is symmetric and
    antisymmetric about its middle. A prime flips the off-diagonal signs.
    """
    a, b = math.sqrt(p * p - 1 / (vp[-1] * vp[-1])), math.sqrt(p * p - 1 / (vs[-1] * vs[-1]))
    xx, xz, zz = _impedance(p, a, b, vs[-1], density[-1])
    for layer in range(len(h) - 1, -1, -1):
        a2, b2 = p * p - 1 / (vp[layer] * vp[layer]), p * p - 1 / (vs[layer] * vs[layer])
        # A slice under half an S wavelength thick hides no mode between its faces.
        slices = int(omega * h[layer] * math.sqrt(max(-b2, 0.0)) / np.pi) + 1
        a_tanh, a_coth = _tanh_and_coth(a2, omega * h[layer] / (2 * slices))
        b_tanh, b_coth = _tanh_and_coth(b2, omega * h[layer] / (2 * slices))
        even = _impedance(p, a_tanh, b_coth, vs[layer], density[layer])
        odd = _impedance(p, a_coth, b_tanh, vs[layer], density[layer])
        kxx, kxz, kzz = (even[0] + odd[0]) / 2, (even[1] + odd[1]) / 2, (even[2] + odd[2]) / 2
        hxx, hxz, hzz = even[0] - kxx, even[1] - kxz, even[2] - kzz
        for _ in range(slices):
            xx, xz, zz = kxx + xx, kxz - xz, kzz + zz
            determinant = xx * zz - xz * xz
            if xx <= 0 or determinant <= 0:
                return False
            m11, m12 = (hxx * zz - hxz * xz) / determinant, (hxz * xx - hxx * xz) / determinant
            m21, m22 = (hxz * zz - hzz * xz) / determinant, (hzz * xx - hxz * xz) / determinant
            xx, xz, zz = kxx - m11 * hxx - m12 * hxz, kxz - m11 * hxz - m12 * hzz, kzz - m21 * hxz - m22 * hzz
    return xx > 0 and xx * zz > xz * xz


@compiled
def _bisect(h: Floats, vp: Floats, vs: Floats, density: Floats, hz: Floats, steps: int, out: Floats) -> None:
    for row in range(len(vs)):
        layers = h[row], vp[row], vs[row], density[row]
        for i in range(len(hz)):
            low, high = _SLOWEST * min(vs[row]), vs[row, -1]
            for _ in range(steps):
                middle = math.sqrt(low * high)
                if _is_below_all_modes(*layers, 2 * np.pi * hz[i], 1 / middle):
                    low = middle
                else:
                    high = middle
            out[row, i] = math.sqrt(low * high)
