// SPDX-License-Identifier: GPL-3.0-or-later
#include "symbols/symbol_canceller_impl.h"

#include "dsp/archive.h"
#include "dsp/kernels.h"
#include "tracker/misfit.h"
#include "tracker/rates.h"

#include <cmath>
#include <limits>

namespace gr::coexist {
namespace {

// Powers are kept within these of the channel's, for the sake of single precision.
constexpr float most_power = 1e12F;
constexpr float least_power = 1e-10F;
// Raises the threshold for the first detection in real frames, in nats. Short symbols and unused
// carriers give noise heavier tails, and a false alarm could spoil a packet.
constexpr double frame_margin = 6;
// Rounds of decisions and fits in one symbol. With 64 points the error has settled by then.
constexpr int most_rounds = 16;
// A round that keeps more than this share of the noise variance has converged.
constexpr float settled = 0.96F;
// A step with less energy, in noise variances, changes the pulses' tails by less than one.
constexpr double faint_step = 60;
// After a step of less than this share of the pulses' energy, the Jacobian can be reused.
constexpr double short_step = 0.03;
// The share of the noise that a forecast may add by the end of its run.
constexpr double forecast_tolerance = 0.02;
// Symbols in the noise average. Each gives a good estimate, so a few are enough.
constexpr float noise_memory = 8;
// A carrier, or a symbol, counts as noisier than the rest from this many times their noise.
constexpr float noisy = 2.5F;
// A symbol this much stronger than any recent one holds an outlier or a new radar.
constexpr float widest_swing = 300;
// A fit that absorbs more than this share of the noise is of dense echoes.
constexpr double dense_share = 0.1;
// Just over the longest PRI that is tracked.
constexpr Index timeout_symbols = 1100;

} // namespace

std::unique_ptr<SymbolCanceller> SymbolCanceller::make(const Layout& layout,
                                                       const Complex* subpulse, Index code_len,
                                                       double noise_var, bool any_length) {
    return std::make_unique<SymbolCancellerImpl>(layout, from_shifted(subpulse, layout.fft_len),
                                                 code_len, noise_var, any_length);
}

SymbolCancellerImpl::SymbolCancellerImpl(const Layout& layout, const ComplexArray& subpulse,
                                         Index code_len, double noise_var, bool any_length)
    : d_size(subpulse.size()), d_any_length(any_length), d_given_noise(noise_var),
      d_subpulse(subpulse), d_fft(d_size), d_link(layout), d_decisions(d_size), d_excision(d_size),
      d_solver(subpulse, code_len), d_given_channel(ComplexArray::Zero(d_size)),
      d_errors(RealArray::Zero(d_size)), d_excess(RealArray::Zero(d_size)), d_received(d_size),
      d_cleaned(d_size), d_spectrum(d_size) {}

void SymbolCancellerImpl::set_channel(const Complex* channel) {
    if (std::equal(channel, channel + d_size, d_given_channel.data())) {
        return;
    }
    std::copy_n(channel, d_size, d_given_channel.data());
    from_shifted(channel, d_spectrum);
    const double power = d_spectrum.cast<ComplexD>().abs2().mean() * d_link.point_power();
    const double relative = power / square<double>(d_unit);
    if (power > 1e-70 && !(relative > least_power && relative < 1 / least_power)) {
        // The tracker's state is in the old scale, and is of no use after such a jump in gain.
        d_unit = std::ldexp(1.0F, std::ilogb(power) / 2);
        start_afresh();
    }
    d_spectrum *= d_unit > 0 ? 1 / d_unit : 0;
    d_link.set_channel(d_spectrum);
}

void SymbolCancellerImpl::process(const Complex* received, Complex* cleaned, bool equalize) {
    d_budget.begin();
    d_allowance.earn();
    if (d_link.began_inferring()) {
        start_afresh();
    }
    const Span window = Span{0, d_size}.shifted(d_clock + d_link.next_prefix());
    d_clock = window.end;
    const float unit = d_unit > 0 ? d_unit : 1;
    from_shifted(received, d_received);
    kernels::scale(1 / unit, d_received.data(), d_size);
    const float power = kernels::energy(d_received.data(), d_size) / d_size;
    // Anything else, NaN included, is a bad symbol, which the tracker never sees.
    const bool usable = power > least_power && power < most_power;
    d_link.prepare(d_decisions, d_received, d_noise);
    const Index over_budget = d_over_budget;
    if (usable && !subtract_forecast(window)) {
        clean(window);
    }
    // The decisions alone would leave less than this, so more means that the fit has diverged.
    const bool sound =
        !usable || (d_symbol_noise < 4 * (power + d_link.signal_power()) + given_noise() &&
                    std::isfinite(d_residual.power + d_noise));
    if (!sound) {
        start_afresh();
    }
    d_usable = usable && sound;
    if (d_usable) {
        const float noise_var = std::max(d_symbol_noise, d_noise);
        // Blanking takes some of the link too, which would pass for a misfit.
        if (d_over_budget == over_budget) {
            d_link.check(d_decisions, d_received, d_cleaned, noise_var);
        }
        d_link.learn(d_decisions, d_cleaned, noise_var);
    } else {
        d_cleaned = d_received;
    }
    if (equalize) {
        d_link.equalize(d_decisions, d_cleaned, d_spectrum);
    } else {
        d_spectrum = d_cleaned * unit;
    }
    kernels::zero_bad_values(d_spectrum);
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
    d_fit = {};
    d_error = {};
    d_forecast = {};
    d_noise = d_symbol_noise = d_loudest = 0;
    d_residual = {};
    d_audits = {};
    d_stitcher = {};
    d_shapeless = 0;
    d_errors.setZero();
    d_excess.setZero();
}

std::string SymbolCancellerImpl::save() {
    return Archive::write(*this);
}

void SymbolCancellerImpl::load(const std::string& bytes) {
    Archive::read(*this, bytes);
}

void SymbolCancellerImpl::skip_unknown() {
    d_tracker.forget_timing();
    d_forecast.restart();
}

Index SymbolCancellerImpl::timeout() const {
    return timeout_symbols * pitch();
}

float SymbolCancellerImpl::given_noise() const {
    return static_cast<float>(d_given_noise / square<double>(d_unit > 0 ? d_unit : 1));
}

float SymbolCancellerImpl::least_noise() const {
    return std::max(given_noise(), least_power);
}

/// One pass of soft decisions, which also re-estimates the symbol's noise variance.
void SymbolCancellerImpl::decide_once(float noise_var) {
    d_decisions.decide(d_cleaned, noise_var, d_excess.data());
    d_symbol_noise = std::max(d_decisions.noise_var(), least_noise());
}

/// Decides on the cleaned carriers, and leaves the decision residual in `d_samples`.
void SymbolCancellerImpl::decide(int passes) {
    const float least = least_noise();
    for (int pass = 0; pass < passes; ++pass) {
        decide_once(std::max(d_symbol_noise, least));
    }
    d_samples.resize(d_size);
    d_fft.backward(d_decisions.residual(), d_samples);
    kernels::scale(1 / (d_decisions.sensitivity() * std::sqrt(static_cast<float>(d_size))),
                   d_samples.data(), d_size);
    d_residual = {std::max(kernels::energy(d_samples.data(), d_size) / d_size, least), 1, 1,
                  static_cast<double>(d_size)};
}

/// Subtracts the radar in `d_samples` from the received carriers.
void SymbolCancellerImpl::subtract_samples() {
    d_fft.forward(d_samples, d_spectrum);
    d_cleaned = d_received;
    kernels::add_scaled(-1 / std::sqrt(static_cast<float>(d_size)), d_spectrum.data(),
                        d_cleaned.data(), d_size);
}

/// Expectation propagation between the decisions and the pulses. Returns whether it converged.
bool SymbolCancellerImpl::alternate(int passes) {
    double change = HUGE_VAL;
    for (int round = 0; round < most_rounds; ++round) {
        const float before = d_symbol_noise;
        const bool weighed = weigh_by_misfit(d_fit, std::max<double>(d_residual.power, d_noise));
        const float absorbed = absorbed_share(d_fit.freedom(), d_size);
        d_absorbed = absorbed;
        if (!d_fit.empty()) {
            change < faint_step* d_noise ? d_fit.nudge() : d_fit.refresh();
            // The extrinsic estimate: the noise that the fit absorbed from a carrier must not bias
            // that carrier's decision.
            d_fit.residual -= d_fit.noise() / (1 - absorbed);
            d_samples = d_fit.model + d_fit.residual;
            subtract_samples();
        } else {
            d_cleaned = d_received;
            d_fit.open(d_fit.window());
        }
        decide(round == 0 ? passes : std::max(passes, 2));
        d_fit.residual += d_samples;
        d_residual.power *= 1 - absorbed;
        const bool near = change < short_step * kernels::energy(d_fit.model.data(), d_size);
        change = std::abs(near ? d_fit.step_again(d_residual.power) : d_fit.step(d_residual.power));
        if (change < (1.5 + d_fit.freedom() / 16) * d_residual.power &&
            d_symbol_noise > (round > 0 ? settled : 0.8) * before && (round > 0 || !weighed)) {
            return true;
        }
    }
    d_fit.refresh();
    return false;
}

/// Detects bursts in the residual. The noise comes from its median, which pulses hardly raise.
std::vector<Burst> SymbolCancellerImpl::find_remaining(double margin) {
    const double mean = d_residual.power;
    d_residual = median_noise(d_fit.residual.abs2());
    // Even with every decision wrong, the noise is bounded by the link's power.
    d_residual.power = std::min({d_residual.power / (1 - absorbed_share(d_fit.freedom(), d_size)),
                                 mean, 2.0 * (d_link.signal_power() + d_noise)});
    d_residual.power = std::max(d_residual.power, 1e-4 * mean);
    return find_bursts(d_fit.noise().data(), d_fit.window(), d_residual,
                       pulse_penalty(d_size) + margin);
}

/// Whether the fit needs checking against the solver, although it left no burst.
bool SymbolCancellerImpl::wants_audit() {
    const bool raised = d_symbol_noise > noisy * d_noise;
    // A faint pulse that fills the symbol makes no burst, and shows only as noise.
    return (d_fit.freedom() > 0 ? overfitted() || raised || d_audits.due(HUGE_VAL)
                                : d_any_length && raised && d_noise > 0) &&
           can_solve();
}

/// The threshold on a symbol's noise estimate, which chance exceeds at the false-alarm rate.
double SymbolCancellerImpl::noise_threshold() const {
    return (1 + std::sqrt(2 * detection_nats / d_size)) * d_noise;
}

/// Decision errors mask part of a shape's error, so excess noise inflates the shape's variance. So
/// do many echoes, whose gains and times absorb that error.
void SymbolCancellerImpl::check_shapes() {
    if (d_absorbed > dense_share) {
        d_tracker.inflate_core_variance(d_fit, 1 + 2 * (d_absorbed - dense_share));
    }
    const double excess = (d_symbol_noise * (1 - d_absorbed) - noise_threshold()) * d_size;
    if (excess > 0) {
        d_tracker.inflate_core_variance(d_fit,
                                        1 + std::max(1 - d_fit.shape_error() / excess, 0.0) / 2);
    }
}

/// The cheapest method, which needs no decisions.
void SymbolCancellerImpl::blank_remainder() {
    ++d_over_budget;
    d_excision.observe(d_cleaned);
    d_excision.extract(d_spectrum);
    d_cleaned -= d_spectrum;
    d_tracker.note_interference(d_clock);
    // Paths whose echo has gone must still be dropped, or fitting them would use up the budget.
    if (!d_fit.pulses.empty()) {
        d_tracker.learn(d_fit, d_residual, {});
    }
}

void SymbolCancellerImpl::average_noise(float measured) {
    d_noise += (measured - d_noise) / noise_memory;
}

void SymbolCancellerImpl::track_noise() {
    if (d_noise > 0 && noisy * d_symbol_noise > d_noise) {
        // Limited, so that one outlying symbol cannot raise the estimate far.
        average_noise(std::min(d_symbol_noise, noisy * d_noise));
    } else {
        d_noise = d_symbol_noise;
    }
    if (d_symbol_noise < noise_memory * d_noise) {
        d_errors += (d_decisions.errors() - d_errors) / noise_memory;
        d_excess = (d_errors - noisy * d_noise).max(0.0F);
        // With an excess on many carriers, it would permanently replace the noise estimate.
        if (4 * (d_excess > 0).count() > d_size) {
            d_excess = (d_errors - noisy * d_errors.mean()).max(0.0F).min(d_excess);
        }
    }
}

void SymbolCancellerImpl::account(double error) {
    d_error.add(error, d_size, state() != State::clear);
}

/// Subtracts the forecast, if there is one. Returns whether that left only the usual noise.
bool SymbolCancellerImpl::subtract_forecast(Span window) {
    const Complex* radar = d_forecast.samples(window);
    if (radar == nullptr) {
        return false;
    }
    d_samples = ComplexArray::Map(radar, d_size);
    subtract_samples();
    decide_once(d_noise);
    if (!(d_symbol_noise < noise_threshold())) {
        d_forecast.stop();
        return false;
    }
    average_noise(d_symbol_noise);
    account(d_forecast.error() + d_tails);
    return true;
}

void SymbolCancellerImpl::clean(Span window) {
    if (d_budget.overdrawn()) {
        // There is no cheaper way to track a cloud.
        d_tracker.drop_cloud();
    }
    d_tracker.open(window, d_fit);
    const float power = kernels::energy(d_received.data(), d_size) / d_size;
    d_symbol_noise = d_noise > 0 ? d_noise + d_fit.expected_error() / d_size : power / 4;
    // Fitting the known pulses to an outlier would corrupt their filters and shapes.
    const float usual = std::max(d_loudest, d_link.signal_power());
    d_loudest = std::max(std::min(power, noisy * usual), d_loudest * (1 - 1.0F / timeout_symbols));
    if (power > widest_swing * usual && (!d_tracker.emitters().empty() || d_tracker.clouded())) {
        solve_outlier();
        return;
    }

    d_residual.power = d_noise;
    const bool converged = alternate(1);
    std::vector<Burst> bursts;
    if (!converged || d_symbol_noise > std::sqrt(noisy) * d_noise ||
        !find_bursts(d_fit.noise().data(), window, d_residual, pulse_penalty(d_size)).empty()) {
        if (d_budget.overdrawn()) {
            blank_remainder();
            return;
        }
        const double margin =
            !d_decisions.plain() && state() == State::clear ? frame_margin : -detection_nats / 2;
        alternate(3);
        bursts = find_remaining(margin);
        // Each pulse that is found improves the decisions, which show fainter ones.
        for (int round = 0; round < most_rounds && !d_budget.exhausted() &&
                            d_tracker.search(d_fit, d_residual, true) > 0;
             ++round) {
            alternate(3);
            bursts = find_remaining(margin);
        }
        if (d_fit.withdraw_misfits(bursts, d_residual.power)) {
            alternate(3);
            bursts = find_remaining(margin);
        }
    } else if (!d_budget.exhausted() && d_tracker.search(d_fit, d_residual, false) > 0) {
        alternate(1);
    }
    check_shapes();
    const bool mismatched = d_fit.mismatched(bursts);
    if (mismatched || wants_audit()) {
        solve_remainder(bursts);
    } else {
        d_tracker.learn(d_fit, d_residual);
    }
    if (mismatched || d_tracker.clouded() || d_fit.weights.size() > 0) {
        d_forecast.restart();
    } else {
        d_forecast.offer(d_tracker.emitters(), window, pitch(),
                         forecast_tolerance * d_size * d_noise);
    }
    const double error = d_absorbed * d_size * d_residual.power + d_fit.shape_error();
    // Unmodelled tails show on the carriers at the band's edge.
    d_tails = (d_excess > 0).select(d_errors - d_noise, 0).sum();
    account(error + (state() != State::clear ? d_tails : 0));
    track_noise();
}

} // namespace gr::coexist
