// SPDX-License-Identifier: GPL-3.0-or-later
#include "samples/blanker.h"

#include "dsp/envelope.h"
#include "tracker/rates.h"

namespace gr::coexist {
namespace {

// Mean powers relative to the link's: above the first, an outburst is a pulse even with no recent
// radar; the second would overflow the tracker.
constexpr double surely_pulse = 10;
constexpr double absurd = 1e10;
// Samples averaged for the local power, which then has a standard deviation of about 25%.
constexpr Index smoothing = 15;

/// Whether no stretch has most of its values on a rail. A constant envelope then exceeds the rail
/// by under 4 dB.
bool lightly_clipped(const std::vector<Index>& places) {
    const std::size_t run = std::min<std::size_t>(places.size(), 48);
    for (std::size_t last = run - 1; run > 0 && last < places.size(); ++last) {
        if (run > 6 + 0.57 * (places[last] - places[last + 1 - run])) {
            return false;
        }
    }
    return run > 0;
}

} // namespace

void Blanker::blank(Span span) {
    d_blanked.push_back(span.within(d_window));
    std::fill_n(at(d_blanked.back().begin), d_blanked.back().size(), Complex());
    d_error += d_blanked.back().size() * d_link.power;
}

void Blanker::restore() {
    for (const Span span : d_blanked) {
        std::fill_n(at(span.begin), span.size(), Complex());
    }
}

bool Blanker::blank_unusable(const std::vector<Burst>& bursts, const Rails& rails) {
    const std::size_t before = d_blanked.size();
    for (const Burst& burst : bursts) {
        if (!(burst.energy < absurd * burst.span.size()) ||
            (envelope::clipped(at(burst.span.begin), burst.span.size()) &&
             !lightly_clipped(rails.find(at(burst.span.begin), burst.span.size())) &&
             is_pulse(burst))) {
            blank(burst.span.widened(skirt));
        }
    }
    return d_blanked.size() > before;
}

bool Blanker::blank_pulses(std::vector<Burst> bursts) {
    const auto spared = std::stable_partition(
        bursts.begin(), bursts.end(), [&](const Burst& burst) { return !may_be_new_link(burst); });
    d_spared.assign(spared, bursts.end());
    bursts.erase(spared, bursts.end());
    std::vector<Span> near;
    for (const Burst& burst : bursts) {
        if (is_pulse(burst)) {
            extend(near, burst.span.widened(nearby));
        }
    }
    for (const Burst& burst : bursts) {
        if (std::any_of(near.begin(), near.end(), [&](Span s) { return s.overlaps(burst.span); })) {
            blank(burst.span);
        }
    }
    return !near.empty();
}

/// A narrowband link has a smooth envelope, as a pulse does. A burst that is modulated like one is
/// not blanked, unless a known radar is weak enough to be its source.
bool Blanker::may_be_narrow_link(const Burst& burst) const {
    const double power = burst.energy / burst.span.size() * d_link.power;
    const auto& emitters = d_tracker.emitters();
    return std::none_of(emitters.begin(), emitters.end(),
                        [&](const auto& emitter) {
                            const double energy =
                                std::norm(emitter.last_detected().gain) * square(d_unit);
                            return energy < surely_pulse * power * emitter.shape().width();
                        }) &&
           envelope::keyed_carrier(at(burst.span.begin), burst.span.size());
}

/// The link's level lags an early window, so a noise-like burst may be a new, stronger station.
bool Blanker::may_be_new_link(const Burst& burst) const {
    const auto& pulses = d_fit.pulses;
    const auto holds = [&](const Pulse& pulse) {
        return pulse.core()
            .widened(PulseShape::margin + pulse.core().size() / 16)
            .holds(burst.span);
    };
    return d_early && burst.span.size() > 3 * nearby / 4 &&
           std::none_of(pulses.begin(), pulses.end(), holds) &&
           envelope::texture(at(burst.span.begin), burst.span.size()) != envelope::Texture::pulse;
}

bool Blanker::is_pulse(const Burst& burst) const {
    const auto& pulses = d_fit.pulses;
    const auto covers = [&](const Pulse& pulse) {
        return pulse.energy() * square(d_unit) > highest_symbol_peak * d_link.power &&
               (burst.foreign ? pulse.support() : pulse.core().widened(pulse.core().size() / 16))
                   .overlaps(burst.span);
    };
    return std::any_of(pulses.begin(), pulses.end(), covers) ||
           (burst.foreign && !may_be_narrow_link(burst) &&
            (burst.energy > surely_pulse * burst.span.size() || d_alert));
}

/// The local power of a span's samples, or empty unless their total is significantly raised.
RealArray Blanker::raised(Span span) const {
    const auto link = static_cast<float>(d_link.power);
    RealArray power = ComplexArray::Map(at(span.begin), span.size()).abs2();
    power = (power > 0).select(power, link);
    return burst_llr(power.sum() / link, span.size(), d_link) > detection_nats
               ? local_mean(power, smoothing)
               : RealArray();
}

bool Blanker::undo_harm(Span span, const Complex* given) {
    const RealArray left = raised(span);
    if (left.size() == 0 && d_fit.weights.size() == 0) {
        return false;
    }
    const auto link = static_cast<float>(d_link.power);
    const auto before = ComplexArray::Map(given, span.size());
    auto after = ComplexArray::Map(at(span.begin), span.size());
    RealArray removed = (before - after).abs2();
    for (const Pulse& pulse : d_fit.pulses) {
        const Span core = pulse.core().within(span);
        removed.segment(std::min(core.begin, span.end) - span.begin, core.size()) = 0;
    }
    const RealArray power = local_mean(before.abs2(), smoothing);
    // Outside a pulse's core, subtraction must not remove more than the excess over the link.
    RealArray harm = local_mean(removed, smoothing) - (2 * (power - link).max(0) + link / 4);
    if (left.size() > 0) {
        harm = harm.max(left - (power + link / 2));
    }
    after = (harm > 0).select(before, after);
    return (harm > 0).any();
}

bool Blanker::excise(Span span) {
    if (std::any_of(d_spared.begin(), d_spared.end(),
                    [&](const Burst& burst) { return burst.span.overlaps(span); })) {
        return false;
    }
    const RealArray left = raised(span);
    if (left.size() > 0) {
        const RealArray kept = kept_share(left, d_link.power);
        ComplexArray::Map(at(span.begin), span.size()) *= kept;
        d_error += std::max<float>((kept.square() * (left - level_tolerance * d_link.power) +
                                    (1 - kept).square() * d_link.power)
                                       .sum(),
                                   0);
    }
    return left.size() > 0;
}

} // namespace gr::coexist
