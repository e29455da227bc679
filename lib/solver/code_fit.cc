// SPDX-License-Identifier: GPL-3.0-or-later
#include "solver/code_fit.h"

#include "dsp/kernels.h"

#include <Eigen/Cholesky>

#include <cmath>

namespace gr::coexist {
namespace {

// Grid points per sample in the delay searches.
constexpr Index oversampling = 4;
// Keeps the code bounded where the sub-pulse or the echoes have no energy.
constexpr double ridge = 1e-6;
constexpr double first_damping = 1e-4;
constexpr double least_damping = 2e-6;
// A longer step in delay leaves the main lobe that the linear model describes.
constexpr double longest_delay_step = 0.5;

/// Columns of the Jacobian, for each echo: by its gain, and by its delay.
constexpr Index columns = 2;
/// Real unknowns of each echo: the gain's two parts, and the delay.
constexpr Index unknowns = 3;

CodeModel stepped(CodeModel model, const Eigen::VectorXd& step) {
    const double* change = step.data();
    for (Echo& echo : model.echoes) {
        echo.gain += Complex(ComplexD(change[0], change[1]));
        echo.delay += std::clamp(change[2], -longest_delay_step, longest_delay_step);
        change += unknowns;
    }
    return model;
}

/// The place and height of a scan's highest local maximum, interpolated by a parabola.
std::pair<double, double> highest_peak(const Eigen::ArrayXd& scan) {
    const Index middle = scan.size() / 2;
    std::pair<double, double> highest(middle, scan[middle]);
    for (Index i = 1; i + 1 < scan.size(); ++i) {
        const double rise = scan[i] - scan[i - 1];
        const double fall = scan[i] - scan[i + 1];
        if (rise > 0 && fall >= 0) {
            const double offset = (rise - fall) / (2 * (rise + fall));
            if (const double height = scan[i] + offset * (rise - fall) / 4;
                height > highest.second) {
                highest = {i + offset, height};
            }
        }
    }
    return highest;
}

} // namespace

CodeFit::CodeFit(const ComplexArray& subpulse)
    : d_size(subpulse.size()), d_fft(d_size), d_fine_fft(oversampling * d_size),
      d_subpulse(subpulse), d_radians(d_size), d_target(d_size), d_echoes(d_size), d_lags(d_size),
      d_pulse(d_size), d_spectrum(d_size), d_residual(d_size), d_in(d_size), d_out(d_size),
      d_fine_in(ComplexArray::Zero(oversampling * d_size)), d_fine(oversampling * d_size),
      d_fine_power(oversampling * d_size) {
    for (Index k = 0; k < d_size; ++k) {
        const Index carrier = k < d_size - d_size / 2 ? k : k - d_size;
        d_radians[k] = static_cast<float>(two_pi * carrier / d_size);
    }
}

void CodeFit::factor_code_gram(Index length, Cholesky& factor) const {
    Eigen::MatrixXcd& gram = factor.lower;
    gram.resize(length, length);
    // Rounding in the lags can outweigh the ridge when the sub-pulse is narrow.
    for (double extra = ridge; extra < 1; extra *= 10) {
        for (Index column = 0; column < length; ++column) {
            gram.col(column).tail(length - column) = d_lags.head(length - column).cast<ComplexD>();
            gram(column, column) = d_lags[0].real() * (1 + extra) + 1e-30;
        }
        if (factor.factor()) {
            break;
        }
    }
}

void CodeFit::load(const CodeModel& model) {
    d_model = model;
    const Index n = d_size;
    const Index length = model.code.size();
    const auto count = static_cast<Index>(model.echoes.size());
    if (d_responses.cols() < count) {
        d_responses.resize(n, 2 * count);
        d_jacobian.resize(n, 2 * columns * count);
    }
    d_in.setZero();
    for (Index m = 0; m < count; ++m) {
        kernels::delay_response(model.echoes[m].delay, &d_responses(0, m), n);
        kernels::add_scaled(model.echoes[m].gain, &d_responses(0, m), d_in.data(), n);
    }
    kernels::multiply(d_subpulse.data(), d_in.data(), d_echoes.data(), n);
    kernels::multiply_conj(d_echoes.data(), d_echoes.data(), d_in.data(), n);
    d_fft.backward(d_in, d_lags);
    factor_code_gram(length, d_code_gram);

    kernels::multiply_conj(d_echoes.data(), d_target.data(), d_in.data(), n);
    d_fft.backward(d_in, d_out);
    Eigen::VectorXcd code = d_out.head(length).cast<ComplexD>();
    d_code_gram.solve(code.data());
    d_model.code = code.cast<Complex>();

    d_in.setZero();
    d_in.head(length) = d_model.code;
    d_fft.forward(d_in, d_out);
    kernels::multiply(d_subpulse.data(), d_out.data(), d_pulse.data(), n);
    kernels::multiply(d_echoes.data(), d_out.data(), d_spectrum.data(), n);
    d_residual = d_target - d_spectrum;
    d_cost = kernels::energy(d_residual.data(), n);
    d_work += 6 + count / 3.0;
}

double CodeFit::pulse_energy() const {
    return kernels::energy(d_pulse.data(), d_size);
}

double CodeFit::residual_concentration() const {
    const double weighted = (d_pulse.abs2() * d_residual.abs2()).sum();
    return weighted * d_size / (pulse_energy() * d_cost + 1e-30);
}

void CodeFit::linearise(Eigen::MatrixXd& hessian, Eigen::VectorXd& gradient,
                        Eigen::VectorXd& scale) {
    const Index n = d_size;
    const Index length = d_model.code.size();
    const auto count = static_cast<Index>(d_model.echoes.size());
    Eigen::MatrixXcd gram(columns * count, columns * count);
    Eigen::MatrixXcd with_code(length, columns * count);
    Eigen::VectorXcd with_residual(columns * count);
    for (Index i = 0; i < columns * count; ++i) {
        Complex* column = &d_jacobian(0, i);
        if (i % columns == 0) {
            kernels::multiply(d_pulse.data(), &d_responses(0, i / columns), column, n);
        } else {
            kernels::weigh(d_radians.data(), &d_jacobian(0, i - 1), column, n);
        }
        for (Index j = 0; j <= i; ++j) {
            gram(j, i) = kernels::dot(&d_jacobian(0, j), column, n);
            gram(i, j) = std::conj(gram(j, i));
        }
        with_residual[i] = kernels::dot(column, d_residual.data(), n);
        kernels::multiply_conj(d_echoes.data(), column, d_in.data(), n);
        d_fft.backward(d_in, d_out);
        with_code.col(i) = d_out.head(length).cast<ComplexD>();
        d_code_gram.whiten(&with_code(0, i));
    }
    d_work += count * (3 + count / 2.0);
    const Eigen::VectorXd norms = gram.diagonal().real();
    // The Schur complement eliminates the code, which is solved anew after each step.
    gram -= product(with_code.adjoint(), with_code);

    const auto column_of = [](Index i) { return i / unknowns * columns + (i % unknowns) / 2; };
    Eigen::VectorXcd factor(unknowns * count);
    for (Index m = 0; m < count; ++m) {
        factor.segment<unknowns>(unknowns * m) << 1, ComplexD(0, 1),
            ComplexD(0, -1) * ComplexD(d_model.echoes[m].gain);
    }
    for (Index i = 0; i < factor.size(); ++i) {
        for (Index j = 0; j < factor.size(); ++j) {
            hessian(i, j) =
                std::real(std::conj(factor[i]) * gram(column_of(i), column_of(j)) * factor[j]);
        }
        gradient[i] = std::real(std::conj(factor[i]) * with_residual[column_of(i)]);
        scale[i] = std::norm(factor[i]) * norms[column_of(i)] + 1e-30;
    }
}

void CodeFit::refine(double tolerance, int max_steps) {
    const auto size = unknowns * static_cast<Index>(d_model.echoes.size());
    Eigen::MatrixXd hessian(size, size);
    Eigen::VectorXd gradient(size);
    Eigen::VectorXd scale(size);
    double damping = first_damping;
    CodeModel best = d_model;
    double best_cost = d_cost;
    bool at_best = true;
    for (int steps = 0; steps < max_steps; ++steps) {
        if (at_best) {
            linearise(hessian, gradient, scale);
        }
        Eigen::MatrixXd damped = hessian;
        damped.diagonal() += damping * scale;
        const Eigen::VectorXd step = damped.llt().solve(gradient);
        if (!step.allFinite() || step.dot(gradient) < tolerance) {
            break;
        }
        load(stepped(best, step));
        at_best = d_cost < best_cost;
        if (!at_best) {
            damping *= 30;
            continue;
        }
        const double gained = best_cost - d_cost;
        best = d_model;
        best_cost = d_cost;
        damping = std::max(damping / 5, least_damping);
        if (gained < tolerance) {
            break;
        }
    }
    if (!at_best) {
        load(best);
    }
}

void CodeFit::correlate_finely(const ComplexArray& reference, const ComplexArray& signal) {
    const Index negative = d_size / 2;
    kernels::multiply_conj(reference.data(), signal.data(), d_in.data(), d_size);
    d_fine_in.head(d_size - negative) = d_in.head(d_size - negative);
    d_fine_in.tail(negative) = d_in.tail(negative);
    d_fine_fft.backward(d_fine_in, d_fine);
    d_work += 3 * oversampling;
}

Echo CodeFit::strongest_echo() {
    correlate_finely(d_pulse, d_residual);
    const Index size = d_fine.size();
    kernels::power(d_fine.data(), d_fine_power.data(), size);
    const float* power = d_fine_power.data();
    const Index peak = std::find(power, power + size - 1, d_fine_power.maxCoeff()) - power;
    return {static_cast<double>(peak) / oversampling,
            d_fine[peak] / static_cast<float>(pulse_energy() + 1e-30)};
}

CodeFit::Frame CodeFit::best_frame(Index reach, Index longest, double tap_penalty) {
    correlate_finely(d_echoes, d_target);
    Cholesky factor;
    factor_code_gram(longest, factor);

    // The Gram matrix is the same at every shift, and its Cholesky factor nests the lengths.
    const Index size = d_fine.size();
    const Index middle = oversampling * reach;
    const Index shifts = 2 * middle + 1;
    ComplexArray lags(shifts + oversampling * longest);
    for (Index i = 0, at = (size - middle % size) % size; i < lags.size(); ++i) {
        lags[i] = d_fine[at];
        at = at + 1 == size ? 0 : at + 1;
    }
    Eigen::ArrayXXcf whitened(shifts, longest);
    RealArray power(shifts);
    Eigen::ArrayXd score = Eigen::ArrayXd::Zero(shifts);
    Eigen::ArrayXXd by_length(shifts, longest);
    for (Index tap = 0; tap < longest; ++tap) {
        const double scale = 1 / factor.lower(tap, tap).real();
        whitened.col(tap) = lags.segment(oversampling * tap, shifts) * static_cast<float>(scale);
        for (Index earlier = 0; earlier < tap; ++earlier) {
            kernels::add_scaled(Complex(-scale * factor.lower(tap, earlier)), &whitened(0, earlier),
                                &whitened(0, tap), shifts);
        }
        kernels::power(&whitened(0, tap), power.data(), shifts);
        by_length.col(tap) = score += power.cast<double>() - tap_penalty;
    }
    const auto [place, most] = highest_peak(by_length.rowwise().maxCoeff());
    Index last = 0;
    by_length.row(std::lround(place)).maxCoeff(&last);
    return {(place - middle) / oversampling, last + 1, most};
}

} // namespace gr::coexist
