// SPDX-License-Identifier: GPL-3.0-or-later
#include "tracker/cloud.h"

#include <Eigen/Cholesky>

namespace gr::coexist {
namespace {

// Samples between taps. Under 1, a few taps make up an echo at any delay between them.
constexpr double spacing = 0.9;
// The most samples of a cloud. Learning takes a few pulses for each, and the work is their cube.
constexpr Index longest = 96;
// What is 25 dB under its peak is tails, which follow from the taps.
constexpr float faint_share = 300;
// Above the rounding of the products, so that taps which a window hides stay solvable.
constexpr double damping = 1e-5;
// The covariance forgets as this power of the time, since it starts 30 dB above the noise.
constexpr double forgetting = 4;
// How late a pulse may be, in samples, for its slope to tell.
constexpr double time_reach = 0.1;

/// A real matrix times a complex vector, which Eigen is slow at.
template <typename Basis, typename Values>
ComplexArray times(const Basis& basis, const Values& values) {
    const Eigen::VectorXcf taps = values.template cast<Complex>();
    ComplexArray out(basis.rows());
    out.real() = basis * taps.real().eval();
    out.imag() = basis * taps.imag().eval();
    return out;
}

Eigen::MatrixXcd inverse(const Eigen::MatrixXcd& matrix) {
    return matrix.llt().solve(Eigen::MatrixXcd::Identity(matrix.rows(), matrix.cols()));
}

double trace(const Eigen::MatrixXcd& covariance, const Eigen::MatrixXd& gram) {
    return covariance.real().cwiseProduct(gram).sum();
}

} // namespace

Span Cloud::extent(const Sighting& sighting, const Emitter& emitter) {
    const Noise floor{
        std::max<double>(sighting.noise.power, sighting.samples.abs2().maxCoeff() / faint_share)};
    const auto bursts = find_bursts(sighting.samples.data(), sighting.window, floor, false_alarm);
    Span span = strongest(bursts);
    const Index middle = (span.begin + span.end) / 2;
    const auto take_in = [&](Span more) {
        span = {std::min(span.begin, more.begin), std::max(span.end, more.end)};
    };
    for (const Burst& burst : bursts) {
        if (2 * std::abs(burst.span.begin - middle) < emitter.period()) {
            take_in(burst.span);
        }
    }
    // Echoes may have faded for now, or lie outside the window. Weak paths only patch the others.
    for (const auto& [id, path] : emitter.paths()) {
        if (path.confirmed() && 10 * path.gain().power() > emitter.usual_power()) {
            const Time time = path.time(path.nearest_pulse(middle));
            take_in(emitter.shape().core(time).widened(-PulseShape::margin));
        }
    }
    span = span.widened(PulseShape::margin);
    const double most = std::min<double>(emitter.period(), sighting.window.size()) / 2;
    return !bursts.empty() && span.size() < std::min<double>(most, longest) ? span : Span{};
}

Cloud::Cloud(const Sighting& sighting, Span span, double period)
    : d_time(span.begin), d_period(period),
      d_mean(Vector::Zero(std::lround(span.size() / spacing))) {
    const RealArray power = local_mean(sighting.samples.abs2(), 2 * PulseShape::margin + 1);
    Vector variance(d_mean.size());
    for (Index tap = 0; tap < variance.size(); ++tap) {
        const Index at = span.begin + std::lround(tap * spacing) - sighting.window.begin;
        variance[tap] = power[std::clamp<Index>(at, 0, power.size() - 1)] + sighting.noise.power;
    }
    d_covariance = d_process = variance.asDiagonal();
}

Span Cloud::taps() const {
    return {0, std::lround(d_mean.size() * spacing)};
}

Eigen::MatrixXf Cloud::basis(Time time, Span span) const {
    const Index n = span.size();
    const RealArray place = RealArray::LinSpaced(n, 0, n - 1);
    const RealArray signs = RealArray::NullaryExpr(n, [](Index i) { return 1 - 2 * (i % 2); });
    Eigen::MatrixXf columns(n, d_mean.size());
    for (Index tap = 0; tap < columns.cols(); ++tap) {
        const double at = time + tap * spacing - Time(span.begin);
        const double whole = std::round(at);
        const auto part = static_cast<float>(at - whole + 1e-9);
        const double sine = std::sin(two_pi / 2 * part) * std::cos(two_pi / 2 * whole);
        columns.col(tap) = signs * static_cast<float>(sine / (two_pi / 2)) /
                           (part - (place - static_cast<float>(whole)));
    }
    return columns;
}

/// The variance of w that so many steps add up to, in its own.
double Cloud::steps_variance(Index steps) const {
    const double kept = std::min(std::norm(d_turn), 1 - 1e-9);
    return (1 - std::pow(kept, steps)) / (1 - kept);
}

Cloud::Vector Cloud::mean(Index number) const {
    return number == d_last ? d_mean : std::pow(d_turn, 1.0 * (number - d_last)) * d_mean;
}

void Cloud::predict(View& view) const {
    const Index steps = view.number - d_last;
    Matrix covariance =
        std::pow(std::norm(d_turn), steps) * d_covariance + steps_variance(steps) * d_process;
    view.prior_error = trace(covariance, view.gram);
    covariance.diagonal().array() += 1e-9 * covariance.trace();
    view.prior = mean(view.number);
    view.prior_precision = inverse(covariance);
    view.noise_var = 0;
}

void Cloud::open(Span window) {
    d_window = window;
    d_views.clear();
    d_freedom = 0;
    d_samples.setZero(window.size());
    // The tails of a pulse that fills the band outdo the noise for about a window.
    const Span reach = window.widened(window.size());
    const Index passed = std::llround((Time(reach.begin) - d_time) / d_period);
    for (Index number = d_last + std::max<Index>(passed, 0); time(number) < reach.end; ++number) {
        View view;
        view.number = number;
        view.basis = basis(time(number), window);
        view.samples = times(view.basis, mean(number));
        d_samples += view.samples;
        if (number > d_last && taps().shifted(time(number).whole()).overlaps(window)) {
            view.gram = (view.basis.transpose() * view.basis).cast<double>();
            view.gram.diagonal().array() += damping;
            predict(view);
            d_views.push_back(std::move(view));
        }
    }
}

/// Returns the posterior mean.
Cloud::Vector Cloud::fit(View& view, const ComplexArray& residual, double noise_var) const {
    // The estimate hardly depends on the noise variance, and a new one is dear.
    if (std::abs(noise_var - view.noise_var) > noise_var / 4) {
        view.noise_var = noise_var;
        view.covariance = inverse(view.prior_precision + view.gram / noise_var);
    }
    const ComplexArray missed = residual + view.samples - times(view.basis, view.prior);
    const Vector matched = times(view.basis.transpose(), missed.matrix()).cast<ComplexD>();
    return view.prior + view.covariance * matched / view.noise_var;
}

double Cloud::step(ComplexArray& residual, double noise_var) {
    double energy = 0;
    d_freedom = 0;
    for (View& view : d_views) {
        const ComplexArray change =
            times(view.basis, fit(view, residual, noise_var)) - view.samples;
        view.samples += change;
        d_samples += change;
        residual -= change;
        energy += change.abs2().sum();
        d_freedom += trace(view.covariance, view.gram) / view.noise_var;
    }
    return energy;
}

void Cloud::learn(ComplexArray residual, double noise_var) {
    for (View& view : d_views) {
        if (&view != d_views.data()) {
            predict(view);
        }
        learn(view, residual, noise_var);
    }
}

void Cloud::learn(View& view, ComplexArray& residual, double noise_var) {
    const Vector taps = fit(view, residual, noise_var);
    residual += view.samples;
    const double given = residual.abs2().sum();
    view.samples = times(view.basis, taps);
    residual -= view.samples;
    const Matrix absorbed = view.covariance * view.gram / view.noise_var;
    const double visible = view.gram.trace() / taps.size();
    // Each degree of freedom takes in one variance of noise, and has to earn another.
    const double saved =
        (given - residual.abs2().sum()) / view.noise_var - 2 * absorbed.trace().real();
    d_evidence += visible * std::clamp(saved - 1, -false_alarm, false_alarm);
    d_evidence = std::min(d_evidence, 4 * false_alarm);
    d_pulses += visible;

    learn_time(view, taps, residual);
    learn_process(view.number - d_last, view.prior_precision * (taps - view.prior),
                  view.prior_precision * absorbed, visible);
    d_last = view.number;
    d_mean = taps;
    d_covariance = view.covariance;
}

/// A Newton step on the pulse's time, for the part of its slope that the taps cannot take in.
void Cloud::learn_time(const View& view, const Vector& taps, const ComplexArray& residual) {
    constexpr double nudge = time_reach / 10;
    const ComplexArray slope =
        (times(basis(time(view.number) + nudge, d_window), taps) - view.samples) / nudge;
    const Vector matched = times(view.basis.transpose(), slope.matrix()).cast<ComplexD>();
    const double taken = matched.dot(view.covariance * matched).real() / view.noise_var;
    const double precision =
        2 * std::max(slope.abs2().sum() - taken, 0.0) / view.noise_var + 1 / square(time_reach);
    const double pull = 2 * (slope.conjugate() * residual).real().sum() / view.noise_var;
    const double late = std::clamp(pull / precision, -2 * time_reach, 2 * time_reach);
    // The taps have taken in some of the rest, so a whole step would overshoot.
    d_time = time(view.number) + late / 2;
    d_period_precision += (view.number - d_last) * precision - d_period_precision / longest_wait;
    d_period += late * precision / (d_period_precision + 4 / square(time_reach));
}

/// `score` is the slope of the log-likelihood in the predicted taps, and `information` its
/// variance.
void Cloud::learn_process(Index steps, const Vector& score, const Matrix& information,
                          double visible) {
    const Vector along = static_cast<double>(steps) * mean(d_last + steps - 1);
    d_turn_precision += along.dot(information * along).real() - d_turn_precision / longest_wait;
    d_turn += along.dot(score) / d_turn_precision;
    d_turn /= std::max(std::abs(d_turn), 1.0);

    // Expectation maximisation takes many pulses, so the scale has a faster step of its own.
    const Matrix added = steps_variance(steps) * d_process;
    const Vector moved = added * score;
    const Matrix shown = information * added;
    const double expected = shown.trace().real();
    const double excess = std::min((score.dot(moved).real() - expected) / (expected + 1), 3.0);
    const double rate = std::max(forgetting / (d_pulses + score.size()), 1 / shape_memory);
    d_process += rate / steps_variance(steps) * (moved * moved.adjoint() - added * shown);
    const double scale = 1 + excess * visible / std::min(1.2 + d_pulses / 8, variance_memory);
    d_process = (scale / 2 * (d_process + d_process.adjoint())).eval();
}

double Cloud::expected_error() const {
    double energy = 0;
    for (const View& view : d_views) {
        energy += view.prior_error;
    }
    return energy;
}

bool Cloud::holds(Time time) const {
    const double half = taps().size() / 2.0;
    return std::abs(std::remainder(time - d_time - half, d_period)) <= half;
}

Sighting Cloud::last_pulse() const {
    const Span span = taps().shifted(d_time.whole());
    Sighting seen{span, times(basis(d_time, span), d_mean), {}};
    seen.noise.power =
        d_covariance.trace().real() / span.size() + seen.samples.abs2().mean() / faint_share;
    return seen;
}

} // namespace gr::coexist
