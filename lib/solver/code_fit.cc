// SPDX-License-Identifier: GPL-3.0-or-later
#include "solver/code_fit.h"

#include "dsp/kernels.h"

#include <cmath>

namespace gr::coexist {
namespace {

// Grid points a sample in the delay searches.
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

/// The highest local maximum of a scan, interpolated by a parabola.
CodeFit::Frame highest_peak(const std::vector<CodeFit::Frame>& scan) {
    CodeFit::Frame highest = scan[scan.size() / 2];
    for (std::size_t i = 1; i + 1 < scan.size(); ++i) {
        const double rise = scan[i].earned - scan[i - 1].earned;
        const double fall = scan[i].earned - scan[i + 1].earned;
        if (rise <= 0 || fall < 0) {
            continue;
        }
        const double offset = (rise - fall) / (2 * (rise + fall));
        const double earned = scan[i].earned + offset * (rise - fall) / 4;
        if (earned > highest.earned) {
            highest = {scan[i].shift + offset / oversampling, scan[i].length, earned};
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

void CodeFit::factor_code_gram(Index length, Eigen::LLT<Eigen::MatrixXcd>& factor) const {
    Eigen::MatrixXcd gram(length, length);
    for (Index column = 0; column < length; ++column) {
        gram.col(column).tail(length - column) = d_lags.head(length - column).cast<ComplexD>();
        gram(column, column) = d_lags[0].real() * (1 + ridge) + 1e-30;
    }
    factor.compute(gram);
    // Rounding in the lags can outweigh the ridge when the sub-pulse is narrow.
    for (double extra = 10 * ridge; factor.info() != Eigen::Success && extra < 1; extra *= 10) {
        gram.diagonal() *= 1 + extra;
        factor.compute(gram);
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
    d_code_gram.solveInPlace(code);
    d_model.code = code.cast<Complex>();

    d_in.setZero();
    d_in.head(length) = d_model.code;
    d_fft.forward(d_in, d_out);
    kernels::multiply(d_subpulse.data(), d_out.data(), d_pulse.data(), n);
    kernels::multiply(d_echoes.data(), d_out.data(), d_spectrum.data(), n);
    d_residual = d_target - d_spectrum;
    d_cost = kernels::energy(d_residual.data(), n);
}

double CodeFit::residual_concentration() const {
    const double weighted = (d_pulse.abs2() * d_residual.abs2()).sum();
    return weighted * d_size / (kernels::energy(d_pulse.data(), d_size) * d_cost + 1e-30);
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
    }
    const Eigen::VectorXd norms = gram.diagonal().real();
    // What the code can absorb does not count: the Schur complement.
    d_code_gram.matrixL().solveInPlace(with_code);
    gram.noalias() -= with_code.adjoint().lazyProduct(with_code);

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
}

Echo CodeFit::strongest_echo() {
    correlate_finely(d_pulse, d_residual);
    const Index size = d_fine.size();
    kernels::power(d_fine.data(), d_fine_power.data(), size);
    const float* power = d_fine_power.data();
    const Index peak = std::max_element(power, power + size) - power;
    return {static_cast<double>(peak) / oversampling,
            d_fine[peak] / (kernels::energy(d_pulse.data(), d_size) + 1e-30F)};
}

CodeFit::Frame CodeFit::best_frame(Index reach, Index longest, double tap_price) {
    correlate_finely(d_echoes, d_target);
    Eigen::LLT<Eigen::MatrixXcd> factor;
    factor_code_gram(longest, factor);
    const Eigen::MatrixXcf lower = factor.matrixLLT().cast<Complex>();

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
    Eigen::ArrayXd earned = Eigen::ArrayXd::Zero(shifts);
    std::vector<Frame> best(shifts, {0, 1, -std::numeric_limits<double>::max()});
    for (Index tap = 0; tap < longest; ++tap) {
        whitened.col(tap) = lags.segment(oversampling * tap, shifts);
        for (Index earlier = 0; earlier < tap; ++earlier) {
            kernels::add_scaled(-lower(tap, earlier), &whitened(0, earlier), &whitened(0, tap),
                                shifts);
        }
        whitened.col(tap) *= 1 / lower(tap, tap).real();
        earned += whitened.col(tap).abs2().cast<double>() - tap_price;
        for (Index shift = 0; shift < shifts; ++shift) {
            if (earned[shift] > best[shift].earned) {
                best[shift] = {static_cast<double>(shift - middle) / oversampling, tap + 1,
                               earned[shift]};
            }
        }
    }
    return highest_peak(best);
}

} // namespace gr::coexist
