// SPDX-License-Identifier: GPL-3.0-or-later
#include "symbols/symbol_canceller_impl.h"

#include "dsp/kernels.h"
#include "tracker/shape_guesses.h"

#include <cmath>
#include <limits>

namespace gr::coexist {
namespace {

// Powers are kept within these of the channel's, for the sake of single precision.
constexpr float most_power = 1e12F;
constexpr float least_power = 1e-10F;
// Added to the log of the FFT length. A false alarm costs a cold solve, so they must be rare.
constexpr double alarm_margin = 8;
// The same for the first sign of a radar in real frames, whose short symbols and unused carriers
// give noise heavier tails. A false alarm there could spoil a packet.
constexpr double first_alarm_margin = 13;
// A symbol this much noisier than the last ones gets a closer look.
constexpr float noise_jump = 1.6F;
// A correction to the pulses of fewer noise variances than this is not worth deciding again.
constexpr double negligible = 1.5;
constexpr int most_rounds = 8;
constexpr int most_searches = 2;
// Symbols between searches for echoes too faint to raise the alarm.
constexpr Index audit_interval = 61;
constexpr float noise_averaging = 0.125F;
// A carrier counts as noisier than the rest from this many times their noise.
constexpr float noisy_carrier = 2.5F;
// Just over the longest PRI that is tracked.
constexpr Index patience_symbols = 1100;

} // namespace

std::unique_ptr<SymbolCanceller> SymbolCanceller::make(const Layout& layout,
                                                       const Complex* subpulse, Index code_len,
                                                       double noise_var) {
    return std::make_unique<SymbolCancellerImpl>(layout, from_shifted(subpulse, layout.fft_len),
                                                 code_len, noise_var);
}

SymbolCancellerImpl::SymbolCancellerImpl(const Layout& layout, const ComplexArray& subpulse,
                                         Index code_len, double noise_var)
    : d_size(subpulse.size()), d_cp_len(layout.cp_len), d_code_len(code_len),
      d_given_noise(noise_var), d_subpulse(subpulse), d_fft(d_size), d_link(layout),
      d_decisions(d_size), d_bursts(d_size, code_len), d_solver(subpulse, code_len),
      d_given_channel(ComplexArray::Zero(d_size)), d_errors(RealArray::Zero(d_size)),
      d_excess(RealArray::Zero(d_size)), d_received(d_size), d_cleaned(d_size), d_spectrum(d_size) {
    d_sums.fill(RealArray(d_size));
}

void SymbolCancellerImpl::set_channel(const Complex* channel) {
    if (std::equal(channel, channel + d_size, d_given_channel.data())) {
        return;
    }
    std::copy_n(channel, d_size, d_given_channel.data());
    from_shifted(channel, d_spectrum);
    const double power = d_spectrum.cast<ComplexD>().abs2().mean() * d_link.point_power();
    const double relative = power / square<double>(d_unit);
    if (power > 1e-70 && !(relative > least_power && relative < 1 / least_power)) {
        // What was learnt is in the old unit, and after such a jump is of no use.
        d_unit = std::ldexp(1.0F, std::ilogb(power) / 2);
        start_afresh();
    }
    d_spectrum *= d_unit > 0 ? 1 / d_unit : 0;
    d_link.set_channel(d_spectrum);
}

void SymbolCancellerImpl::process(const Complex* received, Complex* cleaned, bool equalize) {
    d_budget.begin();
    const Span window{d_clock + d_cp_len, d_clock + d_cp_len + d_size};
    d_clock = window.end;
    const float unit = d_unit > 0 ? d_unit : 1;
    from_shifted(received, d_received);
    d_received *= 1 / unit;
    const float power = kernels::energy(d_received.data(), d_size) / d_size;
    // Anything else, NaN included, is a bad symbol, which the tracker never sees.
    const bool usable = power > least_power && power < most_power;
    d_link.prepare(d_decisions, d_received, d_noise);
    if (usable) {
        clean(window);
    }
    // Decisions alone leave less than this, so more means that the model has run away.
    const bool sound = !usable || (d_symbol_noise < 4 * (power + d_link.signal_power()) +
                                                        d_given_noise / square<double>(unit) &&
                                   std::isfinite(d_residual_noise + d_noise));
    if (!sound) {
        start_afresh();
    }
    d_usable = usable && sound;
    if (d_usable) {
        d_link.learn(d_decisions, d_cleaned, std::max(d_symbol_noise, d_noise));
    } else {
        d_cleaned = d_received;
    }
    if (equalize) {
        d_link.equalize(d_decisions, d_cleaned, d_spectrum);
    } else {
        d_spectrum = d_cleaned * unit;
    }
    if (!std::isfinite(kernels::energy(d_spectrum.data(), d_size))) {
        d_spectrum = d_spectrum.isFinite().select(d_spectrum, Complex());
    }
    to_shifted(d_spectrum, cleaned);
    d_budget.end();
}

void SymbolCancellerImpl::variance(float* out, bool equalize) const {
    constexpr float unknown = std::numeric_limits<float>::max();
    RealArray variance = std::max(d_symbol_noise, d_noise) + d_excess + d_decisions.channel_noise();
    if (equalize) {
        variance = d_link.equalize(d_decisions, variance);
    } else if (d_unit > 0) {
        variance *= square(d_unit);
    }
    variance = (variance < unknown).select(variance, unknown);
    to_shifted(d_usable ? variance : variance.setConstant(unknown), out);
}

void SymbolCancellerImpl::start_afresh() {
    d_tracker = {};
    d_noise = d_symbol_noise = d_residual_noise = 0;
    d_errors.setZero();
    d_excess.setZero();
}

void SymbolCancellerImpl::skip_unknown() {
    d_tracker.forget_timing();
}

Index SymbolCancellerImpl::patience() const {
    return patience_symbols * (d_size + d_cp_len);
}

void SymbolCancellerImpl::subtract_pulses() {
    d_cleaned = d_received;
    if (!d_tracker.fit().pulses.empty()) {
        d_tracker.fit().render(d_samples);
        d_fft.forward(d_samples, d_spectrum);
        kernels::add_scaled(-1 / std::sqrt(static_cast<float>(d_size)), d_spectrum.data(),
                            d_cleaned.data(), d_size);
    }
}

/// Decides on the cleaned carriers, and gives the tracker what is left, as samples.
void SymbolCancellerImpl::decide(int passes) {
    const auto least =
        std::max<float>(d_given_noise / square<double>(d_unit > 0 ? d_unit : 1), least_power);
    for (int pass = 0; pass < passes; ++pass) {
        d_decisions.decide(d_cleaned, std::max(d_symbol_noise, least), d_excess.data());
        d_symbol_noise = std::max(d_decisions.noise_var(), least);
    }
    ComplexArray& residual = d_tracker.fit().residual;
    d_fft.backward(d_decisions.residual(), residual);
    residual *= 1 / (d_decisions.sensitivity() * std::sqrt(static_cast<float>(d_size)));
    d_residual_noise = std::max(kernels::energy(residual.data(), d_size) / d_size, least);
}

/// The quick test: the usual level, and no window that holds too much of the energy.
bool SymbolCancellerImpl::looks_like_noise() {
    if (d_symbol_noise > noise_jump * d_noise) {
        return false;
    }
    kernels::power(d_tracker.fit().residual.data(), d_sums[0].data(), d_size);
    const float total = d_residual_noise * d_size;
    const double alarm = std::log(d_size) + alarm_margin;
    Index count = d_size;
    for (Index width = 2, from = 0; width < 2 * d_code_len + 2 && 2 * width <= d_size;
         width *= 2, from ^= 1) {
        count -= width / 2;
        const float peak =
            kernels::add_lagged(d_sums[from].data(), width / 2, d_sums[from ^ 1].data(), count);
        const float ratio = peak * (d_size - width) / std::max(total - peak, 1e-6F * total);
        // The first test spares the logarithms.
        if (ratio > width + alarm && surprise(ratio, width, d_size - width) > alarm) {
            return false;
        }
    }
    return true;
}

/// The careful test, against the median, which many pulses cannot mask.
bool SymbolCancellerImpl::bursts_remain() {
    d_bursts.observe_samples(d_tracker.fit().residual);
    d_residual_noise = std::clamp(d_bursts.noise(), 1e-4F * d_residual_noise, d_residual_noise);
    const bool wary = !d_decisions.plain() && state() == State::clear;
    return d_bursts.strongest().second >
           std::log(d_size) + (wary ? first_alarm_margin : alarm_margin / 2);
}

/// Alternates decisions with fits of the pulses. Returns whether bursts remain.
bool SymbolCancellerImpl::refit(bool may_search) {
    ArrivalFit& fit = d_tracker.fit();
    int searches = may_search ? most_searches : 0;
    bool bursts = false;
    for (int round = 0; round < most_rounds; ++round) {
        const float before = d_symbol_noise;
        subtract_pulses();
        decide(3);
        bursts = bursts_remain();
        bool changed = fit.step(d_residual_noise, fit.window()) > negligible * d_residual_noise;
        if (bursts && searches > 0 && (round > 0 || !changed) && bursts_remain()) {
            --searches;
            fit.converge(d_residual_noise, fit.window());
            changed = d_tracker.search(d_residual_noise) > 0 || changed;
        }
        if (!changed && d_symbol_noise > 0.8F * before) {
            break;
        }
    }
    if (fit.judge(d_residual_noise)) {
        subtract_pulses();
        decide(3);
        bursts = bursts_remain();
    }
    return bursts;
}

void SymbolCancellerImpl::solve_remainder(bool drowned) {
    ArrivalFit& fit = d_tracker.fit();
    const Span burst = d_bursts.strongest().first.shifted(fit.window().begin);
    const bool misfit = !drowned && fit.is_error_of_fit(burst);
    const bool hurried = d_budget.exhausted();
    d_over_budget += hurried;
    const Effort effort = hurried ? Effort::quick : (misfit ? Effort::bursts : Effort::full);
    const auto given = static_cast<float>(d_given_noise / square<double>(d_unit > 0 ? d_unit : 1));
    const Solution& solution = d_solver.solve(d_cleaned, d_decisions, given, effort);
    if (solution.interference.isZero(0)) {
        if (!drowned) {
            d_tracker.close(d_residual_noise, false);
            track_noise();
        }
        return;
    }

    // Decide afresh, then put the interference back: it is part of what the pulses leave.
    d_cleaned -= solution.interference;
    d_symbol_noise = solution.noise_var;
    d_decisions.set_phase(solution.phase);
    decide(1);
    const float noise = d_residual_noise;
    if (misfit) {
        track_noise();
    }
    d_fft.backward(solution.interference, d_samples.setZero(d_size));
    fit.residual += d_samples / std::sqrt(static_cast<float>(d_size));
    if (!drowned) {
        d_tracker.close(noise, misfit);
    }
    if (effort != Effort::full) {
        d_tracker.note_interference();
        return;
    }
    Sighting sighting{fit.window(), fit.residual, noise, {}};
    // Long enough for the tails to fall below the noise of one carrier.
    const Index tail = std::max<Index>(3 * d_size / 4, 96);
    guess_from_model(sighting, solution.model, d_subpulse, tail);
    guess_from_samples(sighting, strongest_burst(sighting), tail);
    d_tracker.sight(std::move(sighting));
}

/// The cheapest method, which needs no decisions.
void SymbolCancellerImpl::blank_remainder() {
    ++d_over_budget;
    d_bursts.observe(d_cleaned);
    d_bursts.extract(d_spectrum);
    d_cleaned -= d_spectrum;
    d_tracker.note_interference();
}

void SymbolCancellerImpl::track_noise() {
    // A bad symbol may raise the level only so far.
    const float level = std::min(d_symbol_noise, 8 * d_noise);
    d_noise = d_noise > 0 && d_symbol_noise > d_noise / 4
                  ? d_noise + noise_averaging * (level - d_noise)
                  : d_symbol_noise;
    if (d_symbol_noise < 8 * d_noise) {
        d_errors += noise_averaging * (d_decisions.errors() - d_errors);
        d_excess = (d_errors - noisy_carrier * d_noise).max(0.0F);
    }
}

void SymbolCancellerImpl::clean(Span window) {
    d_tracker.open(window);
    ArrivalFit& fit = d_tracker.fit();
    const double doubt = fit.doubt() / d_size;
    d_symbol_noise = d_noise > 0 ? d_noise + doubt : d_received.abs2().mean() / 4;
    // Fitting the known pulses to such a window would spoil all that was learnt of them.
    if (d_tracker.drowned(d_received.abs2().sum(), d_link.signal_power() * d_size)) {
        subtract_pulses();
        decide(1);
        solve_remainder(true);
        return;
    }

    bool settled = false;
    for (int round = 0; round < most_rounds && !settled; ++round) {
        subtract_pulses();
        decide(1);
        settled = fit.step(d_residual_noise, window) < negligible * d_residual_noise;
        // Only a doubtful prediction is expected to start far off.
        if (d_symbol_noise > 4 * d_noise && doubt < d_noise) {
            break;
        }
    }
    if (settled && looks_like_noise()) {
        if (++d_symbols % audit_interval == 0 && !fit.pulses.empty() && !d_budget.exhausted() &&
            d_tracker.search(d_residual_noise) > 0) {
            subtract_pulses();
        }
    } else if (d_budget.overdrawn()) {
        blank_remainder();
        return;
    } else if (refit(!d_budget.exhausted())) {
        solve_remainder(false);
        return;
    }
    d_tracker.close(d_residual_noise, false);
    track_noise();
}

} // namespace gr::coexist
