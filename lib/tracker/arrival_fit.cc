// SPDX-License-Identifier: GPL-3.0-or-later
#include "tracker/arrival_fit.h"

#include "dsp/kernels.h"

#include <Eigen/Cholesky>
#include <Eigen/LU>

#include <cmath>
#include <limits>

namespace gr::coexist {
namespace {

// Larger groups are split, which only slows the convergence.
constexpr std::size_t largest_group = 12;
// Real unknowns of a pulse: the two parts of its gain, and its time.
constexpr Index unknowns = 3;
// A pulse further from its prior than this many variances is fitted without it.
constexpr double outlier = 16;
constexpr int most_steps = 5;
// Above the rounding of the products, so that pulses which coincide stay solvable.
constexpr double damping = 2e-4;
// The share of the energy at the band's edge that is not held against a shape.
constexpr double edge_allowance = 0.9;
// A shape is still the right one if it leaves this share of a pulse's energy.
constexpr double shape_error = 0.02;

/// What the samples alone say of an unknown, from its posterior and its prior's precision.
struct Extrinsic {
    double offset; // from the prior
    double variance;

    Extrinsic(double posterior_offset, double posterior_var, double prior_precision) {
        const double precision =
            std::max(1 / posterior_var - prior_precision, 1e-9 / posterior_var);
        offset = posterior_offset * (1 + prior_precision / precision);
        variance = 1 / precision;
    }
};

} // namespace

void ArrivalFit::open(Span window) {
    d_window = window;
    pulses.clear();
    residual.setZero(window.size());
    d_scratch.resize(window.size());
}

void ArrivalFit::render(ComplexArray& samples) {
    samples.setZero(d_window.size());
    for (const Pulse& pulse : pulses) {
        pulse.subtract(d_window, samples.data(), d_scratch.data(), -1);
    }
}

void ArrivalFit::add(const Pulse& pulse) {
    pulses.push_back(pulse);
    pulse.subtract(d_window, residual.data(), d_scratch.data());
}

void ArrivalFit::remove(std::size_t index) {
    pulses[index].subtract(d_window, residual.data(), d_scratch.data(), -1);
    pulses.erase(pulses.begin() + static_cast<Index>(index));
}

void ArrivalFit::move(Pulse& pulse, const Arrival& to) {
    pulse.subtract(d_window, residual.data(), d_scratch.data(), -1);
    pulse.fitted = to;
    pulse.subtract(d_window, residual.data(), d_scratch.data());
}

void ArrivalFit::find_groups() {
    d_order.clear();
    for (std::size_t i = 0; i < pulses.size(); ++i) {
        const Span core = pulses[i].core();
        if (pulses[i].prior.gain_var > 0 && pulses[i].explained && core.overlaps(d_window)) {
            d_order.emplace_back(core.begin, i);
        }
    }
    std::sort(d_order.begin(), d_order.end());
    d_groups.clear();
    for (std::size_t i = 0; i < d_order.size(); ++i) {
        const Span core = pulses[d_order[i].second].core().within(d_window);
        if (d_groups.empty() || core.begin >= d_groups.back().span.end ||
            i - d_groups.back().begin == largest_group) {
            d_groups.push_back({i, i, core});
        }
        d_groups.back().end = i + 1;
        d_groups.back().span.end = std::max(d_groups.back().span.end, core.end);
    }
}

double ArrivalFit::residual_energy(Span span) const {
    return kernels::energy(residual.data() + (span.begin - d_window.begin), span.size());
}

double ArrivalFit::misfit_energy(Span span) const {
    // Filters differ most at the edge, and a shape learns that later. Four taps pick it out.
    const Complex* samples = residual.data() + (span.begin - d_window.begin);
    double edge = 0;
    for (Index i = 0; i + 3 < span.size(); i += 2) {
        edge += std::norm(samples[i] - samples[i + 1] + samples[i + 2] - samples[i + 3]) / 8;
    }
    return residual_energy(span) - edge_allowance * edge;
}

template <int Size>
double ArrivalFit::step_group(const Group& group, double noise_var) {
    using Vector = Eigen::Matrix<double, Size, 1>;
    using Matrix = Eigen::Matrix<double, Size, Size>;
    const auto count = static_cast<Index>(group.end - group.begin);
    const Index size = unknowns * count;
    const Index n = group.span.size();
    const auto member = [&](Index m) -> Pulse& { return pulses[d_order[group.begin + m].second]; };
    Complex* samples = residual.data() + (group.span.begin - d_window.begin);

    // Two columns a pulse: its shape, and its envelope's slope.
    if (d_basis.size() < 2 * count * n) {
        d_basis.resize(2 * count * n);
    }
    d_basis.head(2 * count * n).setZero();
    const auto column = [&](Index i) {
        return &d_basis[(i / unknowns * 2 + i % unknowns / 2) * n];
    };
    Eigen::Matrix<ComplexD, Size, 1> factor(size);
    Vector precision(size);
    Vector offset(size);
    for (Index m = 0, i = 0; m < count; ++m, i += unknowns) {
        const Pulse& pulse = member(m);
        const PulseShape& shape = pulse.shape();
        const Span span = pulse.support().within(group.span);
        shape.read(pulse.fitted.time, span, column(i) + (span.begin - group.span.begin));
        if (pulse.fitted.gain != Complex()) {
            Complex* slope = column(i + 2) + (span.begin - group.span.begin);
            shape.read_slope(pulse.fitted.time, span, slope);
            kernels::add_scaled(Complex(0, -shape.centre()), slope - n, slope, span.size());
        }
        const ComplexD carrier = shape.carrier(pulse.fitted.time);
        const Complex from_prior = pulse.fitted.gain - pulse.prior.gain;
        factor.template segment<unknowns>(i) << carrier, carrier * ComplexD(0, 1),
            -carrier * ComplexD(pulse.fitted.gain);
        precision.template segment<unknowns>(i) << 2 / pulse.prior.gain_var,
            2 / pulse.prior.gain_var, 1 / pulse.prior.time_var;
        offset.template segment<unknowns>(i) << from_prior.real(), from_prior.imag(),
            pulse.fitted.time - pulse.prior.time;
    }
    Matrix information(size, size);
    Vector gradient(size);
    const double weight = 2 / noise_var;
    for (Index i = 0; i < size; i += i % unknowns == 0 ? 2 : 1) {
        const Index rows = i % unknowns == 0 ? 2 : 1;
        // A pulse without a gain has no slope.
        const Index length = factor[i] != ComplexD() ? n : 0;
        const ComplexD with_residual = kernels::dot(column(i), samples, length);
        for (Index j = 0; j <= i; j += j % unknowns == 0 ? 2 : 1) {
            const ComplexD product =
                kernels::dot(column(i), column(j), factor[j] != ComplexD() ? length : 0);
            for (Index row = i; row < i + rows; ++row) {
                for (Index col = j; col < j + (j % unknowns == 0 ? 2 : 1); ++col) {
                    information(row, col) = information(col, row) =
                        weight * std::real(std::conj(factor[row]) * product * factor[col]);
                }
                gradient[row] = weight * std::real(std::conj(factor[row]) * with_residual);
            }
        }
    }

    Vector change(size);
    Matrix covariance(size, size);
    for (bool again = true, first = true; again; first = false) {
        covariance = information;
        covariance.diagonal() = information.diagonal() * (1 + damping) + precision;
        covariance = covariance.inverse().eval();
        change.noalias() = covariance.lazyProduct(gradient - precision.cwiseProduct(offset));
        again = false;
        for (Index m = 0, i = 0; m < count; ++m, i += unknowns) {
            const auto alone = [&](Index k) {
                return Extrinsic(offset[k] + change[k], covariance(k, k), precision[k]);
            };
            const Extrinsic re = alone(i);
            const Extrinsic im = alone(i + 1);
            const Extrinsic time = alone(i + 2);
            Pulse& pulse = member(m);
            const double share = information(i, i) / (weight * pulse.shape().energy());
            if (share >= pulse.visible - 0.05) {
                pulse.visible = share;
                pulse.measured = {pulse.prior.time + time.offset,
                                  pulse.prior.gain + Complex(ComplexD(re.offset, im.offset)),
                                  time.variance, re.variance + im.variance};
            }
            const double gain_miss = square(re.offset) + square(im.offset);
            if (first && gain_miss > outlier * (pulse.prior.gain_var + re.variance + im.variance)) {
                precision[i] = precision[i + 1] = 0.02 / gain_miss;
                again = true;
            }
            if (first && square(time.offset) > outlier * (pulse.prior.time_var + time.variance)) {
                precision[i + 2] = 0.01 / square(pulse.shape().resolution());
                again = true;
            }
        }
    }
    if (!change.allFinite()) {
        return 0;
    }

    for (Index m = 0, i = 0; m < count; ++m, i += unknowns) {
        Pulse& pulse = member(m);
        const double reach = pulse.shape().resolution();
        change[i + 2] = std::clamp(change[i + 2], -reach, reach);
        const ComplexD gain_change(change[i], change[i + 1]);
        kernels::add_scaled(Complex(-factor[i] * gain_change), column(i), samples, n);
        kernels::add_scaled(Complex(-factor[i + 2] * change[i + 2]), column(i + 2), samples, n);
        pulse.fitted = {pulse.fitted.time + change[i + 2], pulse.fitted.gain + Complex(gain_change),
                        covariance(i + 2, i + 2), covariance(i, i) + covariance(i + 1, i + 1)};
    }
    // The noise right here counts for the measurement: a gap in the link, or another pulse.
    const double local =
        (residual_energy(group.span) + 1e-3 * noise_var) / std::max<double>(n - 1.5 * count, 1);
    const double ratio = local / noise_var;
    if (n > 4 * count && (ratio < 0.4 || ratio > 2)) {
        for (Index m = 0; m < count; ++m) {
            member(m).measured.time_var *= ratio;
            member(m).measured.gain_var *= ratio;
        }
    }
    return change.dot(information.lazyProduct(change)) / weight;
}

double ArrivalFit::step(double noise_var, Span where) {
    find_groups();
    double change = 0;
    for (const Group& group : d_groups) {
        if (group.span.overlaps(where)) {
            // The lone pulse is the common case, and a fixed size spares it the heap.
            change += group.end - group.begin == 1 ? step_group<unknowns>(group, noise_var)
                                                   : step_group<Eigen::Dynamic>(group, noise_var);
        }
    }
    return change;
}

void ArrivalFit::converge(double noise_var, Span where) {
    ComplexArray model;
    render(model);
    const ComplexArray target = residual + model;
    for (int steps = 0; steps < most_steps; ++steps) {
        const double change = step(noise_var, where);
        render(model);
        residual = target - model;
        if (change < noise_var) {
            break;
        }
    }
}

void ArrivalFit::settle(double noise_var) {
    if (pulses.empty()) {
        return;
    }
    const ComplexArray target = residual;
    const auto refresh = [&] {
        residual = target;
        for (const Pulse& pulse : pulses) {
            pulse.subtract(d_window, residual.data(), d_scratch.data());
        }
    };
    const auto unknown = [](const Pulse& pulse) { return pulse.fitted.gain == Complex(); };
    refresh();
    if (std::any_of(pulses.begin(), pulses.end(), unknown)) {
        // A pulse without a gain has no time to correct, so this step is exact.
        step(noise_var, d_window);
    }
    for (int steps = 0; steps < most_steps; ++steps) {
        const double change = step(noise_var, d_window);
        refresh();
        double weakest = std::numeric_limits<double>::infinity();
        for (const Pulse& pulse : pulses) {
            weakest = pulse.visible > 0 ? std::min(weakest, pulse.energy()) : weakest;
        }
        // What a step leaves goes with its square.
        if (change < noise_var || square(change) < noise_var * weakest) {
            break;
        }
    }
}

bool ArrivalFit::explains(const Group& group, double noise_var) const {
    double energy = 0;
    for (std::size_t i = group.begin; i < group.end; ++i) {
        energy += pulses[d_order[i].second].energy();
    }
    // Twice the noise that it counts, since a new shape is as noisy as the pulse that it came from.
    return misfit_energy(group.span) <=
           noise_var * (1.6 * group.span.size() + 15) + shape_error * energy;
}

std::pair<Span, bool> ArrivalFit::group_at(Span span, double noise_var) {
    find_groups();
    for (const Group& group : d_groups) {
        if (group.span.overlaps(span)) {
            return {group.span, explains(group, noise_var)};
        }
    }
    return {{}, false};
}

bool ArrivalFit::is_error_of_fit(Span burst) const {
    const double energy = misfit_energy(burst.widened(4).within(d_window));
    return std::any_of(pulses.begin(), pulses.end(), [&](const Pulse& pulse) {
        const Span core = pulse.core();
        return pulse.explained && energy < shape_error * pulse.energy() &&
               core.widened(2 * core.size()).overlaps(burst);
    });
}

bool ArrivalFit::explains_all(double noise_var) const {
    double energy = 0;
    for (const Pulse& pulse : pulses) {
        energy += pulse.visible * pulse.energy();
    }
    return misfit_energy(d_window) < noise_var * d_window.size() + 2 * shape_error * energy;
}

double ArrivalFit::doubt() const {
    double energy = 0;
    for (const Pulse& pulse : pulses) {
        if (pulse.core().overlaps(d_window)) {
            energy += pulse.prior.gain_var * pulse.shape().energy() +
                      pulse.energy() *
                          std::min(pulse.prior.time_var / square(pulse.shape().resolution()), 1.0);
        }
    }
    return energy;
}

void ArrivalFit::withdraw(const Group& group) {
    for (std::size_t i = group.begin; i < group.end; ++i) {
        Pulse& pulse = pulses[d_order[i].second];
        pulse.explained = false;
        move(pulse, {pulse.prior.time, 0, pulse.prior.time_var, pulse.prior.gain_var});
    }
    // The prediction still helps if the pulse is there under something else.
    for (std::size_t i = group.begin; i < group.end; ++i) {
        Pulse& pulse = pulses[d_order[i].second];
        const Arrival nothing = pulse.fitted;
        const double without = residual_energy(group.span);
        move(pulse, pulse.prior);
        pulse.absent = residual_energy(group.span) >= without;
        if (pulse.absent) {
            move(pulse, nothing);
        }
    }
}

bool ArrivalFit::judge(double noise_var) {
    find_groups();
    bool changed = false;
    for (const Group& group : d_groups) {
        if (!explains(group, noise_var)) {
            withdraw(group);
            changed = true;
        }
    }
    for (std::size_t i = pulses.size(); changed && i-- > 0;) {
        if (!pulses[i].explained && pulses[i].path == Pulse::unscheduled) {
            remove(i);
        }
    }
    return changed;
}

} // namespace gr::coexist
