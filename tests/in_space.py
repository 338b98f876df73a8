"""The energy of a displaced surface in three dimensions, by collocation. It shares no code with the library."""

import numpy as np
from numpy.polynomial import chebyshev, legendre

import willmore_axi as wa

RINGS, DEGREE = 72, 40
X, WEIGHTS = legendre.leggauss(RINGS)
TO_SERIES = np.linalg.inv(legendre.legvander(X, RINGS - 1))
ALONG = legendre.legvander(X, RINGS - 2) @ legendre.legder(TO_SERIES)
AT_ENDS = legendre.legvander([-1, 1], RINGS - 1) @ TO_SERIES


class Surface:
    """An equilibrium, read from its polygon. `extra` is a further energy per area, of x, y, z, H, K and n_z."""

    def __init__(self, shape, m, *, extra=None, weight=0.0):
        self.shape, self.m, self.extra, self.weight = shape, m, extra, weight
        points, self.ends = shape.curve.points, shape.curve.ends
        self.poles = [isinstance(end, wa.Axis) for end in self.ends]
        chords = np.append(0, np.hypot(*np.diff(points, axis=0).T).cumsum())
        self.t = 2 * chords / chords[-1] - 1
        self.r, self.z = self.smooth(points[:, 0], 1), self.smooth(points[:, 1], 0)
        self.tangent = np.column_stack([ALONG @ self.r, ALONG @ self.z])
        self.tangent /= np.hypot(*self.tangent.T)[:, None]
        self.normal = self.tangent[:, ::-1] * (-1, 1)
        self.phi = np.linspace(0, 2 * np.pi, 8 * m + 8, endpoint=False)

    def basis(self, t, power):
        """Smooth functions that vanish to this power at a pole, and have its parity there."""
        if all(self.poles):
            return np.cos(np.pi * t[:, None] / 2) ** power * chebyshev.chebvander(np.sin(np.pi * t / 2), DEGREE)
        if self.poles[0]:
            return ((t[:, None] + 1) / 2) ** power * chebyshev.chebvander((t + 1) ** 2 / 2 - 1, DEGREE // 2)
        return chebyshev.chebvander(t, DEGREE // 2)

    def smooth(self, values, power):
        return self.basis(X, power) @ np.linalg.lstsq(self.basis(self.t, power), values, rcond=None)[0]

    def field(self, moves):
        """Return a mode's (r, z) parts at the rings. A rim's slide is spread over the surface."""
        normals = legendre.legvander(self.t, RINGS - 1) @ TO_SERIES @ self.normal
        slides = np.sum(moves[[0, -1]] * (AT_ENDS @ self.tangent), axis=1)
        along = (slides[0] * (1 - X) ** 4 + slides[1] * (1 + X) ** 4) / 16 * (not all(self.poles))
        return (
            self.smooth(np.sum(moves * normals, axis=1), self.m)[:, None] * self.normal + along[:, None] * self.tangent
        )

    def allowed(self, rng):
        """Return some displacement that the ends allow."""
        field = rng.normal(size=2) + X[:, None] * rng.normal(size=2)
        for side, end in enumerate(self.ends):
            away = (1 + (1 - 2 * side) * X) / 2
            if self.poles[side]:
                field = field * np.sin(np.pi / 2 * away)[:, None] ** (self.m + 3)
            else:
                field = field * np.where(end.moves, 1, away[:, None] ** (1 + isinstance(end, wa.Clamped)))
        return field

    def round(self, values):
        waves = 1j * np.arange(len(self.phi) // 2 + 1)[:, None]
        return np.fft.irfft(waves * np.fft.rfft(values, axis=1), axis=1)

    def lagrangian(self, field):
        wave, cos, sin = np.cos(self.m * self.phi), np.cos(self.phi), np.sin(self.phi)
        r, z = self.r[:, None] + field[:, :1] * wave, self.z[:, None] + field[:, 1:] * wave
        x = np.stack([r * cos, r * sin, z], axis=-1)
        xs, xp = np.tensordot(ALONG, x, 1), self.round(x)
        cross = np.cross(xs, xp)
        size = np.linalg.norm(cross, axis=-1)
        normal, step = cross / size[..., None], 2 * np.pi / len(self.phi)
        e, f, g = (np.sum(a * b, axis=-1) for a, b in ((xs, xs), (xs, xp), (xp, xp)))
        ss, sp, pp = (np.sum(normal * a, axis=-1) for a in (np.tensordot(ALONG, xs, 1), self.round(xs), self.round(xp)))
        mean, gaussian = (ss * g + pp * e - 2 * sp * f) / size**2, (ss * pp - sp**2) / size**2
        areas, model = WEIGHTS[:, None] * size * step, self.shape.model
        density = model.bending_rigidity / 2 * (mean - model.spontaneous_curvature) ** 2 + self.shape.tension
        density += model.gaussian_rigidity * gaussian
        density += self.extra(*np.moveaxis(x, -1, 0), mean, gaussian, normal[..., 2]) if self.extra else 0
        total = np.sum(areas * density) + model.ade_rigidity / 2 * (np.sum(areas * mean) - model.ade_reference) ** 2

        # The solid between the surface and the plane z = 0, less a cylinder under each rim at its mean height.
        total += np.sum(areas * normal[..., 2] * (self.weight * z**2 / 2 - self.shape.pressure * z))
        for sign, rim in zip((1, -1), np.tensordot(AT_ENDS, x, 1), strict=True):
            along, height = self.round(rim[None])[0], rim[:, 2].mean()
            disc = np.sum(rim[:, 0] * along[:, 1] - rim[:, 1] * along[:, 0]) * step / 2
            total += sign * (
                disc * (self.weight * height**2 / 2 - self.shape.pressure * height) - self.shape.force * height
            )
            total += model.line_tension * np.linalg.norm(along, axis=1).sum() * step * (disc > 1e-6)
        return total

    def second_variation(self, field, step=2e-3):
        values = [self.lagrangian(k * step * field) for k in range(-2, 3)]
        return np.dot(values, [-1, 16, -30, 16, -1]) / (12 * step**2)

    def drag(self, field):
        """Return ∫u² dA, and friction × ∮w² ds of each rim."""
        lengths = WEIGHTS * np.hypot(ALONG @ self.r, ALONG @ self.z)
        total = np.sum(lengths * self.r * np.sum(field * self.normal, axis=1) ** 2)
        points = self.shape.curve.points
        extent = max(2 * points[:, 0].max(), np.ptp(points[:, 1]))
        for end, r, w in zip(self.ends, AT_ENDS @ self.r, AT_ENDS @ np.sum(field * self.tangent, axis=1), strict=True):
            total += (getattr(end, "friction", None) or extent / 100) * r * w**2
        return np.pi * total
