// SPDX-License-Identifier: GPL-3.0-or-later
#include "samples/pulse_canceller_impl.h"

#include "dsp/envelope.h"
#include "dsp/kernels.h"
#include "dsp/synthesis.h"
#include "samples/blanker.h"
#include "samples/window_cut.h"
#include "tracker/misfit.h"
#include "tracker/rates.h"
#include "tracker/shape_guesses.h"

#include <array>
#include <cmath>

namespace gr::coexist {
namespace {

constexpr Index block = Backlog::block;

// The mean power, relative to the link's, from which an outburst may be a pulse to acquire.
constexpr double maybe_pulse = 4;
// A rise of the link's level by this factor shows that it had been underestimated.
constexpr double discovery = 2.5;
// A floor on a gap's power relative to the link's, so that packet edges raise no false alarms.
constexpr double least_gap_share = 0.1;
// Beyond these the tracker's single precision fails.
constexpr double widest_range = 1e10;
// A band-limited pulse has fallen by 50 dB here. A long one gets more, for its skirts.
constexpr Index least_tail = 128;

// Rounds of expectation maximisation. Each restores most of a lightly clipped pulse.
constexpr int declipping_rounds = 2;

// Samples on each side of an early hop that its fit reads. More would gain little for their time.
constexpr Index most_context = 1024;
constexpr std::array span_lists{&Cleaned::subtracted, &Cleaned::blanked, &Cleaned::pulses};

void extend_in_order(std::vector<Span>& spans, std::vector<Span> more) {
    std::sort(more.begin(), more.end(), [](Span a, Span b) { return a.begin < b.begin; });
    for (const Span span : more) {
        extend(spans, span);
    }
}

std::vector<Span> joined(std::vector<Span> spans) {
    std::vector<Span> all;
    extend_in_order(all, std::move(spans));
    return all;
}

} // namespace

std::unique_ptr<PulseCanceller> PulseCanceller::make(Index look_ahead, bool blank) {
    // Levels are of whole blocks.
    return std::make_unique<PulseCancellerImpl>(std::min(look_ahead / block * block, latency),
                                                blank);
}

void PulseCancellerImpl::process(const Complex* samples, Index n, Cleaned& out) {
    for (Index done = 0; done < n;) {
        const Index count = std::min({n - done, latency - unlearnt(), d_look_ahead - held()});
        d_backlog.append(samples + done, count);
        done += count;
        if (unlearnt() == latency) {
            next_window(out);
            d_backlog.drop(std::min(d_clock - block, d_given - most_context));
        }
        if (held() == d_look_ahead) {
            next_hop(out);
        }
    }
}

void PulseCancellerImpl::flush(Cleaned& out) {
    d_backlog.finish();
    while (short_look_ahead() && held() > 0) {
        next_hop(out);
    }
    while (unlearnt() > 0) {
        next_window(out);
    }
    skip(0);
}

void PulseCancellerImpl::forget_radars() {
    d_tracker = {};
    d_fit = {};
    d_error = {};
}

void PulseCancellerImpl::forget() {
    d_level = {};
    forget_radars();
    d_trusted_power = 0;
}

void PulseCancellerImpl::note_link(double power) {
    // The shapes may have absorbed the link as clutter, as happens if a pulse lies on every packet.
    if (power > discovery * d_level.link().power) {
        forget_radars();
    }
    d_level.confirm(d_classified, power);
}

void PulseCancellerImpl::teach(Span window, const Complex* samples, const float* known,
                               double noise_var) {
    const Index n = window.size();
    d_tracker.revise({window,
                      ComplexArray::Map(samples, n) * (1 / d_unit),
                      {noise_var / square<double>(d_unit)}},
                     RealArray::Map(known, n));
}

void PulseCancellerImpl::skip(Index samples) {
    d_clock += samples;
    d_classified = d_given = d_clock;
    d_backlog.restart(d_clock);
}

void PulseCancellerImpl::next_window(Cleaned& out) {
    const Index end = d_backlog.span().end;
    while (d_classified < std::min(d_clock + LinkLevel::lead, end)) {
        const Span span{d_classified, std::min(d_classified + LinkLevel::stride, end)};
        d_level.add(d_backlog, span);
        d_rails.observe(d_backlog.at(span.begin), span.size());
        d_classified += LinkLevel::stride;
    }
    const Span window = cut_window(d_backlog, d_clock, d_level.link());
    d_clock = window.end;
    d_trials.earn((state() == State::locked ? locked_trials : unlocked_trials) * window.size());
    if (short_look_ahead()) {
        d_window.resize(window.size());
        clean(window, d_window.data(), Pass::late);
        return;
    }
    const Cleaned done = clean(window, out.samples + out.count, Pass::only,
                               out.model != nullptr ? out.model + out.count : nullptr);
    for (const auto spans : span_lists) {
        extend_in_order(out.*spans, done.*spans);
    }
    out.count += window.size();
    d_given = window.end;
}

/// Gives out the oldest samples, from a fit to them and to those on either side.
void PulseCancellerImpl::next_hop(Cleaned& out) {
    const Index length = std::min(d_look_ahead / (2 * block) * block, most_context);
    const Span hop{d_given, d_given + std::min(length, held())};
    Index context = 2 * block;
    for (const auto& emitter : d_tracker.emitters()) {
        context = std::max(context, (emitter.shape().core(0).size() / block + 2) * block);
    }
    const Span window = hop.widened(std::min(context, most_context)).within(d_backlog.span());
    d_window.resize(window.size());
    const Cleaned done = clean(window, d_window.data(), Pass::early);
    for (const auto spans : span_lists) {
        for (const Span span : joined(done.*spans)) {
            if (span.overlaps(hop)) {
                (out.*spans).push_back(span.within(hop));
            }
        }
    }
    std::copy_n(&d_window[hop.begin - window.begin], hop.size(), out.samples + out.count);
    out.count += hop.size();
    d_given = hop.end;
}

/// Writes the window's samples. The spans that it returns are in no order.
Cleaned PulseCancellerImpl::clean(Span window, Complex* samples, Pass pass, Complex* model) {
    std::copy_n(d_backlog.at(window.begin), window.size(), samples);
    std::fill_n(model, model != nullptr ? window.size() : 0, Complex());
    Cleaned out;
    out.model = model;
    const LinkStatistics link = d_level.link();
    const bool alert = state() != State::clear;
    Blanker blanker(samples, window, link, d_tracker, d_fit, d_unit, alert, pass == Pass::early);
    for (const Span span : d_backlog.bad(window)) {
        blanker.blank(span);
    }
    // Until the late pass has found a radar, a burst in the early pass may be a new link.
    if (link.power > std::numeric_limits<float>::min() && (alert || pass != Pass::early)) {
        auto bursts = find_outbursts(samples, window, link);
        const bool unusable = blanker.blank_unusable(bursts, d_rails);
        const auto [fitted, remaining] = track(window, link, samples, !bursts.empty(), pass, out);
        std::vector<Span> touched = fitted;
        bool altered = !blanker.blanked().empty();
        for (const Span span : touched) {
            const Index first = span.begin - window.begin;
            kernels::add_scaled(-d_unit, &d_model[first], samples + first, span.size());
            altered |= blanker.undo_harm(span, d_backlog.at(span.begin));
        }
        blanker.restore();
        if (!touched.empty() || unusable) {
            bursts = remaining && !altered ? *remaining : find_outbursts(samples, window, link);
        }
        if ((blanker.blank_pulses(bursts) || unusable) && pass != Pass::early) {
            d_tracker.note_interference(window.end);
        }
        std::vector<Span> near = touched;
        for (const Span span : blanker.blanked()) {
            near.push_back(span.widened(nearby).within(window));
        }
        for (const Span span : joined(near)) {
            if (blanker.excise(span)) {
                touched.push_back(span);
            }
        }
        out.subtracted = d_blank ? touched : fitted;
        const double left = d_blank ? blanker.error() : unblank(window, samples, fitted);
        const double error = std::exchange(d_fit_error, 0.0) + left / square<double>(d_unit);
        if (pass != Pass::late) {
            d_error.add(error, window.size(), state() != State::clear);
        }
    }
    out.blanked = blanker.blanked();
    if (!d_blank) {
        out.blanked = d_backlog.bad(window);
        for (Span& span : out.blanked) {
            span = span.within(window);
        }
    }
    return out;
}

/// Leaves only the fitted pulses subtracted. Returns the energy that this puts back.
double PulseCancellerImpl::unblank(Span window, Complex* samples,
                                   const std::vector<Span>& fitted) const {
    ComplexArray plain = ComplexArray::Map(d_backlog.at(window.begin), window.size());
    for (const Span span : fitted) {
        const Index first = span.begin - window.begin;
        plain.segment(first, span.size()) -= d_fitted.segment(first, span.size());
    }
    for (const Span span : d_backlog.bad(window)) {
        plain.segment(span.within(window).begin - window.begin, span.within(window).size()) = 0;
    }
    auto cleaned = ComplexArray::Map(samples, window.size());
    const double energy = (plain - cleaned).cast<ComplexD>().abs2().sum();
    cleaned = plain;
    return energy;
}

/// Fits the window's pulses into d_model, and returns where they are.
PulseCancellerImpl::Tracked PulseCancellerImpl::track(Span window, const LinkStatistics& link,
                                                      const Complex* samples, bool loud, Pass pass,
                                                      Cleaned& out) {
    const bool learning = pass != Pass::early;
    if (const double relative = link.power / square<double>(d_unit);
        relative > widest_range || relative < 1 / widest_range) {
        d_unit = std::ldexp(1.0F, std::ilogb(link.power) / 2);
        forget_radars();
    }
    // Shapes that were learnt while the level was underestimated may contain some of the link.
    if (link.power > discovery * d_trusted_power) {
        d_tracker.inflate_variance(link.power / d_trusted_power);
        d_trusted_power = link.power;
    }
    d_trusted_power = std::min(d_trusted_power, link.power);
    const bool gap = is_gap(d_backlog, window, link.power);
    if (learning) {
        d_tracker.open(window, d_fit);
    } else {
        d_tracker.predict(window, d_fit);
    }
    ArrivalFit& fit = d_fit;
    // Until its PRI is locked, a radar under the burst threshold needs the matched filter.
    const bool weak_radar =
        link.gaussian &&
        d_tracker.seeks(maybe_pulse * link.power / square<double>(d_unit), recently());
    if (fit.pulses.empty() && !loud && !gap && !weak_radar && !find_faint(samples, window, link)) {
        return {};
    }
    const double left_over =
        gap ? median_noise(ComplexArray::Map(samples, window.size()).abs2()).power / link.power : 1;
    const double share = std::max(left_over, least_gap_share);
    LinkStatistics here = link;
    here.own_peak /= share;
    here.colour = std::max(link.colour * left_over / share, 1.0);
    here.gaussian = link.gaussian && !gap;
    here.power *= share / square<double>(d_unit);
    fit.residual = ComplexArray::Map(samples, window.size()) * (1 / d_unit);
    const std::vector<Index> clipped = d_rails.find(samples, window.size());
    const bool distorted = d_image.remove(fit.residual) || !clipped.empty();
    for (Pulse& pulse : fit.pulses) {
        if (pulse.emitter->agile() && pulse.prior.gain_var > 0) {
            pulse.fitted.gain = pulse.tune(window, fit.residual.data()) *
                                std::conj(pulse.shape().carrier(pulse.fitted.time));
        }
    }
    ComplexArray rest;
    const auto remaining = [&] {
        rest = fit.noise();
        return find_outbursts(rest.data(), window, here);
    };
    fit.refresh();
    const auto settle = [&] {
        for (int round = 0; round < declipping_rounds && !clipped.empty(); ++round) {
            declip(fit, clipped, samples, d_unit, here.power);
            fit.converge(here.power);
        }
        if (weigh_by_misfit(fit, here.power)) {
            fit.converge(here.power);
        }
        if (learning) {
            d_tracker.follow(fit, here);
        }
    };
    fit.converge(here.power);
    if (learning && clipped.empty()) {
        d_image.learn(fit);
    }
    settle();
    std::vector<Burst> left = remaining();
    const auto faint = [&] { return find_faint(fit.residual.data(), window, here); };
    const bool cause = !left.empty() || weak_radar || faint();
    if ((cause || learning) && d_tracker.search(fit, here, cause) > 0) {
        settle();
        left = remaining();
    }
    if (fit.withdraw_misfits(left, here.power)) {
        left = remaining();
    }
    d_model = fit.model + (fit.residual - rest);
    if (distorted) {
        d_model = ComplexArray::Map(samples, window.size()) * (1 / d_unit) - rest;
    }
    if (!std::isfinite(kernels::energy(d_model.data(), window.size()))) {
        forget_radars();
        return {};
    }

    if (out.model != nullptr || !d_blank) {
        d_fitted = (distorted ? ComplexArray(d_model - (fit.residual - rest)) : fit.model) * d_unit;
        std::copy_n(d_fitted.data(), out.model != nullptr ? window.size() : 0, out.model);
    }
    d_fit_error = fit.freedom() * here.power + fit.shape_error();
    std::vector<Span> supports;
    for (const Pulse& pulse : fit.pulses) {
        if (pulse.fitted.gain != Complex()) {
            const Span core = pulse.core().within(window);
            if (learning && core.size() > 0 && pulse.energy() > highest_symbol_peak * here.power) {
                // Pulses that cancel one another may each be far stronger than the samples.
                const double there =
                    kernels::energy(samples + (core.begin - window.begin), core.size());
                d_level.note_pulse(std::min(pulse.energy() * square(d_unit), there) /
                                       pulse.core().size(),
                                   pulse.core().size());
            }
            supports.push_back(pulse.support().within(window));
            if (std::norm(pulse.fitted.gain) > 4 * pulse.fitted.gain_var) {
                out.pulses.push_back(core);
            }
        }
    }
    Tracked tracked{joined(supports), gap ? std::nullopt : std::optional(left)};
    if (learning) {
        learn(here, gap, std::move(left));
    }
    return tracked;
}

/// Closes the window, and offers the strongest remaining burst as a candidate pulse shape.
void PulseCancellerImpl::learn(const LinkStatistics& here, bool gap, std::vector<Burst> left) {
    ArrivalFit& fit = d_fit;
    const Span window = fit.window();
    // Bursts that may be the link's own peaks give no candidates.
    const auto candidates = [&](const ComplexArray& samples, std::vector<Burst> bursts) {
        const auto may_be_link = [&](const Burst& burst) {
            // A packet's last symbol may be all but empty, and fall into the gap.
            return gap ? burst.span.begin < window.begin + block
                       : !burst.foreign &&
                             (impulsive(&samples[burst.span.begin - window.begin], burst, here) ||
                              burst.energy < 2 * maybe_pulse * burst.span.size());
        };
        bursts.erase(std::remove_if(bursts.begin(), bursts.end(), may_be_link), bursts.end());
        const auto faint = find_faint(samples.data(), window, here);
        if (faint && std::all_of(bursts.begin(), bursts.end(), [&](const Burst& burst) {
                return burst.energy < maybe_pulse * burst.span.size() &&
                       burst.energy < faint->energy;
            })) {
            bursts = {*faint};
        }
        return bursts;
    };
    left = candidates(fit.residual, std::move(left));
    if (!fit.mismatched(left)) {
        d_tracker.learn(fit, here);
        return;
    }
    Emitters guesses;
    if (d_trials.left() && d_tracker.wants_guesses()) {
        const Observation rest = d_tracker.acquisition().unexplained(fit, here, left);
        const Span span =
            strongest(candidates(rest.samples, find_outbursts(rest.samples.data(), window, here)));
        for (const bool agile : {false, true}) {
            guess_from_samples(guesses, rest, span, std::clamp(span.size(), least_tail, clearance),
                               agile);
        }
        if (span.size() > block) {
            Observation bare = rest;
            auto burst = bare.samples.segment(span.begin - window.begin, span.size());
            burst = without_echoes(burst, here.power);
            // What the division leaves of an echo is 20 dB under it.
            const Noise floor{std::max<double>(here.power, burst.abs2().mean() / 100)};
            guess_from_samples(
                guesses, bare,
                strongest(find_bursts(bare.samples.data(), window, floor, detection_nats)),
                std::clamp(span.size(), least_tail, clearance), false);
        }
        // One burst of a narrowband link partly matches any other, so a keyed candidate must
        // explain more, as a radar's repeating phase code will.
        const bool keyed =
            !guesses.empty() &&
            envelope::keyed_carrier(&rest.samples[span.begin - window.begin], span.size());
        for (Emitter& guess : guesses) {
            guess.least_saving = keyed ? 1.0 / 3 : 0;
        }
    }
    d_trials.spend(d_tracker.learn(fit, here, std::move(guesses)));
}

} // namespace gr::coexist
