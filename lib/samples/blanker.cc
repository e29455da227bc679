// SPDX-License-Identifier: GPL-3.0-or-later
#include "samples/blanker.h"

#include "dsp/envelope.h"

namespace gr::coexist {
namespace {

// The mean power over the link's that makes a first outburst a pulse, and one that would
// overflow the tracker.
constexpr double surely_pulse = 10;
constexpr double absurd = 1e10;
// Weak outbursts this near to a pulse are parts of it, as in a keyed reply.
constexpr Index nearby = 128;

} // namespace

void Blanker::blank(Span span) {
    d_blanked.push_back(span.within(d_window));
    std::fill_n(at(d_blanked.back().begin), d_blanked.back().size(), Complex());
}

void Blanker::restore() {
    for (const Span span : d_blanked) {
        std::fill_n(at(span.begin), span.size(), Complex());
    }
}

bool Blanker::blank_spoilt(const std::vector<Outburst>& bursts) {
    const std::size_t before = d_blanked.size();
    for (const Outburst& burst : bursts) {
        if (!(burst.energy < absurd * burst.span.size()) ||
            (envelope::clipped(at(burst.span.begin), burst.span.size()) && is_pulse(burst))) {
            blank(burst.span.widened(Outburst::skirt));
        }
    }
    return d_blanked.size() > before;
}

bool Blanker::blank_pulses(const std::vector<Outburst>& bursts) {
    std::vector<Span> near;
    for (const Outburst& burst : bursts) {
        if (is_pulse(burst)) {
            extend(near, burst.span.widened(nearby));
        }
    }
    for (const Outburst& burst : bursts) {
        if (std::any_of(near.begin(), near.end(), [&](Span s) { return s.overlaps(burst.span); })) {
            blank(burst.span);
        }
    }
    return !near.empty();
}

/// A link on a few carriers has a pulse's envelope. It is spared, unless a known radar is as
/// strong.
bool Blanker::may_be_narrow_link(const Outburst& burst) const {
    const double power = burst.energy / burst.span.size() * d_link.power;
    const auto& emitters = d_tracker.emitters();
    return std::none_of(emitters.begin(), emitters.end(),
                        [&](const auto& emitter) {
                            const double energy =
                                std::norm(emitter->last_heard().gain) * square(d_unit);
                            return energy < surely_pulse * power * emitter->shape().width();
                        }) &&
           envelope::keyed_carrier(at(burst.span.begin), burst.span.size());
}

bool Blanker::is_pulse(const Outburst& burst) const {
    if (may_be_narrow_link(burst)) {
        return false;
    }
    if (burst.energy > beyond_a_symbol) {
        return burst.energy > surely_pulse * burst.span.size() || d_alert;
    }
    const auto& pulses = d_tracker.fit().pulses;
    return std::any_of(pulses.begin(), pulses.end(), [&](const Pulse& pulse) {
        return pulse.energy() * square(d_unit) > beyond_a_symbol * d_link.power &&
               pulse.core().widened(pulse.core().size() / 16).overlaps(burst.span);
    });
}

} // namespace gr::coexist
