// SPDX-License-Identifier: GPL-3.0-or-later
#include "samples/pulse_canceller_impl.h"

#include "dsp/kernels.h"
#include "samples/blanker.h"
#include "samples/window_cut.h"
#include "tracker/shape_guesses.h"

#include <cmath>

namespace gr::coexist {
namespace {

constexpr Index block = Backlog::block;

// The mean power over the link's that makes an outburst worth learning.
constexpr double maybe_pulse = 4;
// A rise of the link's level by this factor shows that it was not known.
constexpr double discovery = 2.5;
// Beyond these the tracker's single precision fails.
constexpr double widest_range = 1e10;
// Windows with pulses between searches for echoes too faint to stand out.
constexpr Index audit_interval = 61;
// A band-limited pulse has fallen by 50 dB here. A long one gets more, for its skirts.
constexpr Index least_tail = 128;
void extend_in_order(std::vector<Span>& spans, std::vector<Span> more) {
    std::sort(more.begin(), more.end(), [](Span a, Span b) { return a.begin < b.begin; });
    for (const Span span : more) {
        extend(spans, span);
    }
}

} // namespace

std::unique_ptr<PulseCanceller> PulseCanceller::make() {
    return std::make_unique<PulseCancellerImpl>();
}

void PulseCancellerImpl::process(const Complex* samples, Index n, Cleaned& out) {
    for (Index done = 0; done < n;) {
        const Index count = std::min(n - done, latency - held());
        d_backlog.append(samples + done, count);
        done += count;
        if (held() == latency) {
            next_window(out);
            d_backlog.drop(d_clock - block);
        }
    }
}

void PulseCancellerImpl::flush(Cleaned& out) {
    d_backlog.finish();
    while (held() > 0) {
        next_window(out);
    }
    skip(0);
}

void PulseCancellerImpl::skip(Index samples) {
    d_clock += samples;
    d_judged = d_clock;
    d_backlog.restart(d_clock);
}

void PulseCancellerImpl::next_window(Cleaned& out) {
    const Index end = d_backlog.span().end;
    while (d_judged < std::min(d_clock + LinkLevel::lead, end)) {
        d_level.add(d_backlog, {d_judged, std::min(d_judged + LinkLevel::stride, end)});
        d_judged += LinkLevel::stride;
    }
    const Span window = cut_window(d_backlog, d_clock, d_level.link().power);
    Complex* samples = out.samples + out.count;
    std::copy_n(d_backlog.at(window.begin), window.size(), samples);
    clean(window, samples, out);
    out.count += window.size();
    d_clock = window.end;
}

void PulseCancellerImpl::clean(Span window, Complex* samples, Cleaned& out) {
    const LinkStatistics link = d_level.link();
    Blanker blanker(samples, window, link, d_tracker, d_unit, state() != State::clear);
    for (const Span span : d_backlog.take_bad(window)) {
        blanker.blank(span);
    }
    if (link.power > std::numeric_limits<float>::min()) {
        auto bursts = find_outbursts(samples, window, link);
        const bool spoilt = blanker.blank_spoilt(bursts);
        const bool tracked = track(window, link, samples, !bursts.empty(), out);
        if (tracked) {
            kernels::add_scaled(-d_unit, d_model.data(), samples, window.size());
            blanker.restore();
        }
        if (tracked || spoilt) {
            bursts = find_outbursts(samples, window, link);
        }
        if (blanker.blank_pulses(bursts) || spoilt) {
            d_tracker.note_interference();
        }
    }
    extend_in_order(out.blanked, blanker.blanked());
}

/// Fits the window's pulses into d_model; returns whether there are any.
bool PulseCancellerImpl::track(Span window, const LinkStatistics& link, const Complex* samples,
                               bool loud, Cleaned& out) {
    if (const double relative = link.power / square<double>(d_unit);
        relative > widest_range || relative < 1 / widest_range) {
        d_unit = std::ldexp(1.0F, std::ilogb(link.power) / 2);
        d_tracker = {};
    }
    // What was learnt against a level that proves too low may hold some of the link.
    if (link.power > discovery * d_trusted_power) {
        d_tracker.distrust(link.power / d_trusted_power);
        d_trusted_power = link.power;
    }
    d_trusted_power = std::min(d_trusted_power, link.power);
    const double share = gap_share(d_backlog, window, link.power);
    const bool gap = share < 1;
    d_tracker.open(window);
    ArrivalFit& fit = d_tracker.fit();
    if (fit.pulses.empty() && !loud && !gap) {
        return false;
    }
    LinkStatistics here = link;
    here.own_peak /= share;
    here.power *= share / square<double>(d_unit);
    const auto given = Eigen::Map<const ComplexArray>(samples, window.size()) * (1 / d_unit);
    fit.residual = given;
    fit.settle(here.power);
    auto left = find_outbursts(fit.residual.data(), window, here);
    const bool audit = !fit.pulses.empty() && ++d_windows % audit_interval == 0;
    bool changed = (audit || !left.empty()) && d_tracker.search(here.power, here.colour) > 0;
    changed = fit.judge(here.power) || changed;
    if (changed) {
        left = find_outbursts(fit.residual.data(), window, here);
    }
    d_model = given - fit.residual;
    if (!std::isfinite(kernels::energy(d_model.data(), window.size()))) {
        d_tracker = {};
        return false;
    }

    std::vector<Span> supports;
    std::vector<Span> cores;
    for (const Pulse& pulse : fit.pulses) {
        if (pulse.fitted.gain != Complex()) {
            supports.push_back(pulse.support().within(window));
            if (std::norm(pulse.fitted.gain) > 4 * pulse.fitted.gain_var) {
                cores.push_back(pulse.core().within(window));
            }
        }
    }
    const bool any = !supports.empty();
    extend_in_order(out.subtracted, std::move(supports));
    extend_in_order(out.pulses, std::move(cores));
    learn(here, gap, left);
    return any;
}

/// Closes the window, and offers the strongest outburst that is left as a new radar.
void PulseCancellerImpl::learn(const LinkStatistics& here, bool gap,
                               const std::vector<Outburst>& left) {
    const ArrivalFit& fit = d_tracker.fit();
    const Outburst* strongest = nullptr;
    bool misfit = false;
    for (const Outburst& burst : left) {
        if (fit.is_error_of_fit(burst.span)) {
            misfit = true;
        } else if ((gap || burst.energy > Blanker::beyond_a_symbol || !burst.impulsive) &&
                   burst.energy > maybe_pulse * burst.span.size() &&
                   (strongest == nullptr || burst.energy > strongest->energy)) {
            strongest = &burst;
        }
    }
    d_tracker.close(here.power, misfit && strongest == nullptr);
    if (strongest != nullptr) {
        Sighting sighting{fit.window(), fit.residual, here.power, {}, here.colour};
        guess_without_echo(sighting, strongest->span.widened(Outburst::skirt),
                           std::clamp(strongest->span.size(), least_tail, clearance));
        d_tracker.sight(std::move(sighting));
    }
}

} // namespace gr::coexist
