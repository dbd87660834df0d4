"""A fixture as a chain of short lossy lines, fitted to the early part of a reflection.

Whatever returns before the round trip to the DUT comes from the fixture. Cutting the response off at that time, as
IEEE 370 does, blurs the cut, distorts the top of the band and misplaces multiple reflections. Here the fixture is
instead a chain of steps in impedance, a fraction of the resolution apart, that ends in a free sum of echoes:

    Γ(k) = (ρk + z Γ(k+1)) / (1 + ρk z Γ(k+1))      z = exp(−2γl / N)      Γ(N) = Σ gm exp(−jω tm)

The real numbers ρk and gm are fitted to the measured points, so the sweep needs neither DC nor even steps. There are
more of them than the band can determine, so each has a prior variance that is learned from the data, and that falls
to nothing where the line is uniform.
"""

from dataclasses import dataclass, replace

import numpy as np

from vnakit.deembedding.propagation import Line
from vnakit.network.arrays import Complex, Real, matrices

# Times are in periods of the highest frequency.
_SPACINGS = 0.25, 0.42  # between steps: the coarser one keeps the cost of long fixtures in bounds
_GUARD = 1.5  # how much of the fixture's end cannot be told from a strong echo behind it
_LEAD = 3  # steps before time zero, for a calibration plane that lies just inside the launch
_LOWEST_NOISE = 1e-4
_MIRRORED = 4  # steps before the middle of a 2x-thru that are taken to have an image behind it
_NEAR_END = 12  # steps that could imitate the echoes behind them, if they were free to grow

# The material: the two weights of Line.dispersion, and how much of the line's loss the connector has.
_MATERIAL = np.array([1.0, 1.0, 0.5])
_MATERIAL_VARIANCES = np.array([0.05, 0.05, 0.3])


@dataclass(frozen=True)
class Profile:
    """A fixture and what ends it.

    Attributes:
        values: The steps as ½ ln(Z after / Z before), then the material, then the size of each echo.
        centre: What each value is taken to be where the data is silent.
        variances: How far each may stray from that. Zero holds it fixed.
        limits: The most that each variance may grow to.
        echoes: (M, F) reflections of unit size, at the end of the fixture.
        end: The reflection there when all echoes are zero. With None the end is matched, and the echoes are as the
            analyser sees them.
        mirrored: How many of the last steps have a mirror image behind the end.
        launch: The step at which the connector ends and the lossy line begins.
        spread: The standard uncertainty of ln Z at the end of the fixture.
        noise: The standard deviation of each real number measured, as the fit found it.
    """

    values: Real
    centre: Real
    variances: Real
    limits: Real
    echoes: Complex
    end: float | None = 0
    mirrored: int = 0
    launch: int = _LEAD
    spread: float = 0.0
    noise: float = 0.0

    @property
    def steps(self) -> int:
        return len(self.values) - len(self.echoes) - len(_MATERIAL)

    def split(self) -> list[Real]:
        return np.split(self.values, [self.steps, -len(self.echoes)])


def thru_profile(line: Line, earlier: Profile | None) -> Profile:
    """Return a uniform line as the first guess at half of a 2x-thru. An earlier fit says where its launch is."""
    blank = _blank(line, 1.3 * line.delay + 3 / line.f[-1], lumped=False)
    mirrored = min(_MIRRORED, (blank.steps - _LEAD) // 2)
    # The images stand in for the first echoes. What they cannot show is an even function of frequency.
    blank.echoes[: mirrored + 1] = 0
    blank.echoes[0], blank.echoes[1] = 1, (line.f / line.f[-1]) ** 2
    return replace(blank, mirrored=mirrored, launch=_launch(earlier, blank.steps))


def reflect_profile(line: Line, end: float, earlier: Profile | None) -> Profile:
    """Return the first guess at a fixture that ends in the reflection `end`: an earlier fit, or a uniform line."""
    if earlier is not None:
        return replace(earlier, launch=_launch(earlier, earlier.steps))
    blank = _blank(line, 1.3 * line.delay + 3 / line.f[-1], lumped=True)
    # Steps near the end start from almost nothing, or they would take up the error of the first guess at the line.
    near_end = _near_end(blank.steps)
    blank.variances[near_end] = np.minimum(blank.limits[near_end], 1e-8)
    blank.limits[near_end] = np.minimum(blank.limits[near_end], 1e-2)
    return replace(blank, end=end)


def relative_profile(known: Profile, line: Line, echo_span: float) -> Profile:
    """Return a fixture that is like `known` unless the data says otherwise, and that ends in anything."""
    blank, steps = _blank(line, echo_span, lumped=True), known.steps
    centre = np.concatenate([known.values[: -len(known.echoes)], np.zeros(len(blank.echoes))])
    variances, limits = np.full(len(centre), 1e-2), blank.limits
    variances[:steps] = np.minimum(known.variances[:steps] + 1e-6, 1e-4) * (limits[:steps] > 0)
    variances[steps : steps + len(_MATERIAL)] = 0
    near_end = _near_end(steps)
    limits[near_end] = variances[near_end]
    echoes = blank.echoes * np.exp(-line.exponent)
    return Profile(centre, centre, variances, limits, echoes, end=None, launch=known.launch)


def _near_end(steps: int) -> slice:
    return slice(max(steps - _NEAR_END, (steps + _LEAD) // 2), steps)


def _blank(line: Line, echo_span: float, *, lumped: bool) -> Profile:
    """`lumped` makes room for a strong reflection right at the end of the fixture, whose length is not exact."""
    top = line.f[-1]
    x, length = line.f / top, line.delay * top
    spacing = float(np.interp(length, [20, 100], _SPACINGS))
    steps = _LEAD + max(round(length / spacing), 2)
    # Later echoes would wrap round and pass for part of the fixture.
    span = max(min(echo_span * top, 1 / np.median(np.diff(x)) - length - 2), 1)
    echoes = [np.exp(-2j * np.pi * x * time) for time in np.arange(0, span, spacing)]
    # Loss gives every echo a tail that outlasts the span.
    echoes += [echoes[-1] / (1 + 1j * x * decay) for decay in np.geomspace(span / 2, max(1 / x[0], 8 * span), 8)]
    if lumped:
        echoes = [1j * x**3, x**2, 1j * x * np.log(x), 1j * np.sqrt(x), np.sqrt(x), x, 1j * x, *echoes]
    centre = np.concatenate([np.zeros(steps), _MATERIAL, np.zeros(len(echoes))])
    variances = np.concatenate([np.full(steps, 1e-3), _MATERIAL_VARIANCES, np.full(len(echoes), 1e-3)])
    if lumped:
        variances[max(steps - round(_GUARD / spacing), 0) : steps] = 0
    return Profile(centre, centre, variances, np.where(variances > 0, 0.1, 0), np.array(echoes))


def _launch(earlier: Profile | None, steps: int) -> int:
    """Return the step at the first large discontinuity, where the lossy line is taken to begin."""
    if earlier is None:
        return _LEAD
    size = abs(earlier.split()[0][: (steps + _LEAD) // 2]) + 1e-12
    first = int(np.argmax(size > 0.3 * size.max()))
    near = np.arange(first, min(first + 4, len(size)))
    return max(round(near @ size[near] / size[near].sum()), _LEAD)


def end_impedance(profile: Profile) -> float:
    """Return the impedance of the line at the end of the fixture over that of the measurement, high in the band."""
    return float(np.exp(2 * profile.split()[0].sum()))


def _parts(profile: Profile, line: Line) -> tuple[list[Complex], list[Complex], Complex]:
    """Return each step, the round trip along the cell behind each, and the part of 2γl a cell that is not delay."""
    sizes, material, _ = profile.split()
    steps, share = list(sizes), material[2]
    dispersion = line.dispersion @ material[:2]
    steps[_LEAD] = steps[_LEAD] + share * dispersion
    steps[profile.launch] = steps[profile.launch] + (1 - share) * dispersion
    before, after = profile.launch - _LEAD, profile.steps - profile.launch
    delay = 2j * np.pi * line.f * line.delay / (before + after)
    loss = line.exponent / (before + after) - delay
    on_line = delay + (1 + (1 - share) * before / after) * loss
    cells = [np.exp(-delay)] * _LEAD + [np.exp(-delay - share * loss)] * before + [np.exp(-on_line)] * after
    return steps, cells, loss


def two_port(profile: Profile, line: Line) -> Complex:
    """Return S of the fixture, with both ports referred to the impedance of the measurement."""
    steps, cells, _ = _parts(profile, line)
    s11, s22 = np.zeros((2, len(line.f)), dtype=complex)
    s21, round_trip = np.exp(-line.exponent / 2), cells[0] ** -_LEAD
    for step, cell in zip([*steps, -sum(steps)], [*cells, 1], strict=True):
        rho = np.tanh(step)
        loop = 1 / (1 - s22 * rho)
        s11 = s11 + round_trip * rho * loop
        passing = loop / np.cosh(step)
        s21, round_trip, s22 = s21 * passing, round_trip * passing**2 * cell, (s22 - rho) * loop * cell
    return matrices([[s11, s21], [s21, s22]])


def _reflection(profile: Profile, line: Line) -> tuple[Complex, Complex]:
    """Return the model's reflection, and its (values, F) derivatives."""
    count, launch, mirrored = profile.steps, profile.launch, profile.mirrored
    steps, cells, loss = _parts(profile, line)
    _, material, sizes = profile.split()
    echo, dispersion = sizes @ profile.echoes, line.dispersion @ material[:2]
    # In a 2x-thru the lossy line ends at the mirror image of the launch.
    to_far_launch = np.prod(cells[launch:], axis=0) if mirrored else 0
    if mirrored:  # the last cell, and each of the last steps, has an image behind the middle
        steps += [np.zeros_like(echo), *(-size for size in profile.values[count - 1 : count - mirrored - 1 : -1])]
        cells += cells[: -mirrored - 2 : -1]
    gammas, passing = np.zeros((2, len(steps) + 1, len(line.f)), dtype=complex)
    for k in reversed(range(len(steps))):
        if k == count - 1 and profile.end is not None:
            gammas[count] += profile.end + echo - to_far_launch * dispersion
        rho, behind = np.tanh(steps[k]), gammas[k + 1] * cells[k]
        loop = 1 / (1 + rho * behind)
        gammas[k] = (rho + behind) * loop
        passing[k + 1] = (1 - rho**2) * loop**2 * cells[k]
    passing[0] = cells[0] ** -_LEAD
    np.cumprod(passing, axis=0, out=passing)
    by_step, by_cell = passing * (1 - gammas**2), (passing * gammas)[1 : count + 1]
    by_start = material[2] * by_step[_LEAD] + (1 - material[2]) * by_step[launch]
    by_dispersion = (by_start - to_far_launch * passing[count]) * line.dispersion.T
    by_share = loss * (by_cell[launch:].mean(axis=0) * (launch - _LEAD) - by_cell[_LEAD:launch].sum(axis=0))
    by_share += (by_step[_LEAD] - by_step[launch]) * dispersion
    by_step[count - mirrored : count] -= by_step[count + mirrored : count : -1]
    by_echo = profile.echoes * (1 if profile.end is None else passing[count])
    slopes = np.ascontiguousarray(np.concatenate([by_step[:count], by_dispersion, [by_share], by_echo]))
    return gammas[0] * passing[0] + (echo if profile.end is None else 0), slopes


def fit_profile(measured: Complex, line: Line, profile: Profile, rounds: int, noise: float = 0) -> Profile:
    """Return the profile that explains a measured reflection, after some damped Gauss-Newton steps.

    `noise` is the least standard deviation to assume in each real number measured.
    """
    model, slopes = _reflection(profile, line)
    for _ in range(rounds):
        design, misfit = slopes.view(float), np.ascontiguousarray(measured - model).view(float)
        distance = float(np.sqrt(np.mean(misfit**2)))
        # While the model is far off, its linear approximation is the largest source of error.
        least_noise = max(noise, _LOWEST_NOISE, 0.1 * distance)
        aim = _sparse_solution(design, misfit + (profile.values - profile.centre) @ design, profile, least_noise)
        for share in (1, 0.5, 0.25, 0.1, 0):
            trial = replace(aim, values=profile.values + share * (aim.values - profile.values))
            model, slopes = _reflection(trial, line)
            if np.sqrt(np.mean(abs(measured - model) ** 2) / 2) < distance + least_noise:
                break
        profile = trial
    return profile


def _sparse_solution(design: Real, target: Real, profile: Profile, least_noise: float) -> Profile:
    """Return the most probable solution of a linear problem, with the variances that make the data most likely."""
    from scipy.linalg import cholesky
    from scipy.linalg.lapack import dtrtri

    gram, projected = design @ design.T, design @ target
    variances, noise, steps = profile.variances.copy(), least_noise**2, profile.steps
    groups = slice(0, steps), slice(-len(profile.echoes), None)
    for _ in range(4):
        scale = np.sqrt(variances / noise)
        precision = gram * np.outer(scale, scale)
        precision[np.diag_indices_from(precision)] += 1
        try:
            root, _ = dtrtri(cholesky(precision, check_finite=False))
        except np.linalg.LinAlgError:  # the model has run far from the data, which then determines nothing
            return replace(profile, spread=1.0)
        solution = scale * (root @ ((scale * projected) @ root))
        determined = np.maximum(1 - (root**2).sum(axis=1), 0)
        spread = 2 * float(np.linalg.norm(np.sqrt(variances[:steps]) @ root[:steps]))
        left_over = ((target - solution @ design) ** 2).sum() / max(len(target) - determined.sum(), 1)
        noise = max(left_over, least_noise**2)
        for group in groups:
            learned = _pooled(solution[group] ** 2) / (_pooled(determined[group]) + 1e-12)
            variances[group] = np.minimum(np.maximum(learned, 1e-12), profile.limits[group])
    return replace(profile, values=profile.centre + solution, variances=variances, spread=spread, noise=noise**0.5)


def _pooled(values: Real) -> Real:
    """Return each value summed with its neighbours, since a discontinuity seldom falls on exactly one step."""
    return np.convolve(values, [0.5, 1, 0.5])[1:-1]
