// SPDX-License-Identifier: GPL-3.0-or-later
#include <gnuradio/coexist/pulse_canceller.h>

#include "envelope.h"
#include "guesses.h"
#include "kernels.h"
#include "outbursts.h"

#include <cmath>

namespace gr::coexist {
namespace {

constexpr Index block = Backlog::block;
constexpr Index usual_window = 1024;
// A window ends this far from a long pulse, and tries this far to get clear of a short one.
constexpr Index clearance = 6 * block;
// Enough for the longest pulse with an echo that overlaps it.
constexpr Index longest_window = LinkLevel::lead - clearance;
constexpr Index longest_dodge = 4 * block;
constexpr double raised = 2.5;
// Between a link's bursts a weak radar stands out. These are shares of the link's power: the
// most that such a gap has, and what is assumed for it.
constexpr double gap_level = 1.0 / 32;
constexpr double gap_noise = 1.0 / 16;
// An unscrambled OFDM symbol of 64 carriers may put all its energy into one sample, so an
// outburst needs more than that, in units of the link's power.
constexpr double beyond_a_symbol = 100;
// The mean power over the link's that makes a first pulse worth blanking, and worth learning.
constexpr double surely_pulse = 10;
constexpr double maybe_pulse = 4;

// Beyond these the tracker's single precision fails.
constexpr double widest_range = 1e10;
// Windows with pulses between searches for echoes too faint to stand out.
constexpr Index audit_interval = 61;
// A band-limited pulse has fallen by 50 dB here. A long one gets more, for its skirts.
constexpr Index least_tail = 128;
// The skirts of a pulse that lie under the link.
constexpr Index skirt = 3;

void blank(Span span, Span window, Complex* samples, std::vector<Span>& blanked) {
    span = span.within(window);
    std::fill_n(samples + (span.begin - window.begin), span.size(), Complex());
    blanked.push_back(span);
}

void extend_in_order(std::vector<Span>& spans, std::vector<Span> more) {
    std::sort(more.begin(), more.end(), [](Span a, Span b) { return a.begin < b.begin; });
    for (const Span span : more) {
        extend(spans, span);
    }
}

} // namespace

void PulseCanceller::process(const Complex* samples, Index n, Cleaned& out) {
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

void PulseCanceller::flush(Cleaned& out) {
    d_backlog.finish();
    while (held() > 0) {
        next_window(out);
    }
    skip(0);
}

void PulseCanceller::skip(Index samples) {
    d_clock += samples;
    d_judged = d_clock;
    d_backlog.restart(d_clock);
}

void PulseCanceller::next_window(Cleaned& out) {
    const Index end = d_backlog.span().end;
    while (d_judged < std::min(d_clock + LinkLevel::lead, end)) {
        d_level.add(d_backlog, {d_judged, std::min(d_judged + LinkLevel::stride, end)});
        d_judged += LinkLevel::stride;
    }
    const Span window = cut();
    Complex* samples = out.samples + out.count;
    std::copy_n(d_backlog.at(window.begin), window.size(), samples);
    clean(window, samples, out);
    out.count += window.size();
    d_clock = window.end;
}

bool PulseCanceller::in_gap(Index clock) const {
    // A block with the edge of a burst may have a gap's level, so its neighbours decide.
    const Span around = Span{clock - block, clock + 2 * block}.within(d_backlog.span());
    for (Index at = around.begin; at < around.end; at += block) {
        if (d_backlog.level(at) > gap_level * link_power()) {
            return false;
        }
    }
    return true;
}

/// The next window: all link or all gap if it can be, and with no pulse across its end.
Span PulseCanceller::cut() const {
    const Span most = Span{d_clock, d_clock + longest_window}.within(d_backlog.span());
    const bool gap = in_gap(d_clock);
    Index end = d_clock + block;
    while (end < std::min(d_clock + usual_window, most.end) && in_gap(end) == gap) {
        end += block;
    }
    const double loud = raised * link_power();
    for (Index dodged = 0; end < most.end; end += block) {
        const auto room = [&](Index first, Index step) {
            const Span known{d_clock, d_backlog.span().end};
            Index clear = 0;
            for (Index at = first; clear < clearance; at += step, clear += block) {
                if (known.overlaps({at, at + 1}) && d_backlog.level(at) > loud) {
                    break;
                }
            }
            return clear;
        };
        // Where pulses are too close for the clearance, midway between them will do.
        const Index ahead = room(end, block);
        const Index behind = room(end - block, -block);
        if (ahead > block && behind >= ahead && behind <= ahead + block) {
            const Span near = Span{end, end}.widened(block / 4).within(d_backlog.span());
            dodged += block;
            if (dodged > longest_dodge ||
                kernels::energy(d_backlog.at(near.begin), near.size()) <= loud * near.size()) {
                break;
            }
        }
    }
    return {d_clock, std::min(end, most.end)};
}

void PulseCanceller::clean(Span window, Complex* samples, Cleaned& out) {
    std::vector<Span> blanked;
    auto& bad = d_backlog.bad;
    for (const Span span : bad) {
        if (span.overlaps(window)) {
            blanked.push_back(span.within(window));
        }
    }
    bad.erase(bad.begin(),
              std::find_if(bad.begin(), bad.end(), [&](Span s) { return s.end > window.end; }));

    const Link link = d_level.link();
    if (link.power > std::numeric_limits<float>::min()) {
        auto bursts = find_outbursts(samples, window, link);
        for (Outburst& burst : bursts) {
            const Complex* first = samples + (burst.span.begin - window.begin);
            if (!(burst.energy < widest_range * burst.span.size()) ||
                (envelope::clipped(first, burst.span.size()) && worth_blanking(burst, first))) {
                blank(burst.span.widened(skirt), window, samples, blanked);
            }
        }
        const bool spoilt = !bursts.empty() && !blanked.empty();
        const bool tracked = track(window, link, samples, !bursts.empty(), out);
        if (tracked) {
            kernels::add_scaled(-d_unit, d_model.data(), samples, window.size());
        }
        for (const Span span : std::vector(blanked)) {
            blank(span, window, samples, blanked);
        }
        for (const Outburst& burst :
             tracked || spoilt ? find_outbursts(samples, window, link) : bursts) {
            if (worth_blanking(burst, samples + (burst.span.begin - window.begin))) {
                blank(burst.span, window, samples, blanked);
                d_tracker.note_interference();
            }
        }
        if (spoilt) {
            d_tracker.note_interference();
        }
    }
    extend_in_order(out.blanked, std::move(blanked));
}

/// A link on a few carriers has a pulse's envelope. It is spared, unless a known radar is as
/// strong.
bool PulseCanceller::may_be_narrow_link(const Outburst& burst, const Complex* samples) const {
    const double power = burst.energy / burst.span.size() * link_power();
    const auto& emitters = d_tracker.emitters();
    return std::none_of(emitters.begin(), emitters.end(),
                        [&](const auto& emitter) {
                            const double energy =
                                std::norm(emitter->last_heard().gain) * square<double>(d_unit);
                            return energy < surely_pulse * power * emitter->shape().width();
                        }) &&
           envelope::keyed_carrier(samples, burst.span.size());
}

bool PulseCanceller::worth_blanking(const Outburst& burst, const Complex* samples) const {
    if (may_be_narrow_link(burst, samples)) {
        return false;
    }
    if (burst.energy > beyond_a_symbol) {
        return burst.energy > surely_pulse * burst.span.size() || state() != State::clear;
    }
    const auto& pulses = d_tracker.fit().pulses;
    return std::any_of(pulses.begin(), pulses.end(), [&](const Pulse& pulse) {
        return pulse.energy() * square<double>(d_unit) > beyond_a_symbol * link_power() &&
               pulse.core().widened(pulse.core().size() / 16).overlaps(burst.span);
    });
}

/// Fits the window's pulses into d_model; returns whether there are any.
bool PulseCanceller::track(Span window, const Link& link, const Complex* samples, bool loud,
                           Cleaned& out) {
    if (const double relative = link.power / square<double>(d_unit);
        relative > widest_range || relative < 1 / widest_range) {
        d_unit = std::ldexp(1.0F, std::ilogb(link.power) / 2);
        d_tracker = {};
    }
    // What was learnt against a level that proves too low may hold some of the link.
    if (link.power > raised * d_trusted_power) {
        for (const auto& emitter : d_tracker.emitters()) {
            emitter->shape().distrust(link.power / d_trusted_power);
        }
        d_trusted_power = link.power;
    }
    d_trusted_power = std::min(d_trusted_power, link.power);
    bool gap = true;
    for (Index at = window.begin; gap && at < window.end; at += block) {
        gap = in_gap(at);
    }
    d_tracker.open(window);
    WindowFit& fit = d_tracker.fit();
    if (fit.pulses.empty() && !loud && !gap) {
        return false;
    }
    Link here = link;
    here.power *= (gap ? gap_noise : 1) / square<double>(d_unit);
    fit.render(d_model);
    fit.residual = Eigen::Map<const ComplexArray>(samples, window.size()) / d_unit - d_model;
    if (!fit.pulses.empty()) {
        fit.converge(here.power, window);
    }
    auto left = find_outbursts(fit.residual.data(), window, here);
    const bool audit = !fit.pulses.empty() && ++d_windows % audit_interval == 0;
    bool changed = (audit || !left.empty()) && d_tracker.search(here.power, here.colour) > 0;
    changed = fit.judge(here.power) || changed;
    if (changed) {
        left = find_outbursts(fit.residual.data(), window, here);
    }
    fit.render(d_model);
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
void PulseCanceller::learn(const Link& here, bool gap, const std::vector<Outburst>& left) {
    const WindowFit& fit = d_tracker.fit();
    const Outburst* strongest = nullptr;
    bool misfit = false;
    for (const Outburst& burst : left) {
        if (fit.is_error_of_fit(burst.span)) {
            misfit = true;
        } else if ((gap || burst.energy > beyond_a_symbol || !burst.impulsive) &&
                   burst.energy > maybe_pulse * burst.span.size() &&
                   (strongest == nullptr || burst.energy > strongest->energy)) {
            strongest = &burst;
        }
    }
    d_tracker.close(here.power, misfit && strongest == nullptr);
    if (strongest != nullptr) {
        Sighting sighting{fit.window(), fit.residual, here.power, {}, here.colour};
        guess_without_echo(sighting, strongest->span.widened(skirt),
                           std::clamp(strongest->span.size(), least_tail, clearance));
        d_tracker.sight(std::move(sighting));
    }
}

} // namespace gr::coexist
