// SPDX-License-Identifier: GPL-3.0-or-later
#include "samples/treatment.h"

#include "samples/events.h"

namespace gr::coexist {
namespace {

// Samples averaged for the local power, which then has a standard deviation of about 25%.
constexpr Index smoothing = 15;
// A pulse's skirts and clutter may lie under the burst threshold for this many samples.
constexpr Index skirts = 128;

/// Where the fitted pulses reach.
std::vector<Span> supports(const WindowFit& fit) {
    std::vector<Span> spans;
    for (const Pulse& pulse : fit.arrivals.pulses) {
        if (pulse.fitted.gain != Complex()) {
            spans.push_back(pulse.support().within(fit.arrivals.window()));
        }
    }
    return joined(spans);
}

/// Whether a burst that the fit left is to be blanked.
bool condemned(const Finding& burst, const WindowFit& fit, const FitContext& context) {
    if (burst.residue) {
        return true;
    }
    const auto& pulses = fit.arrivals.pulses;
    const bool attached = std::any_of(pulses.begin(), pulses.end(), [&](const Pulse& pulse) {
        return fit.strong(pulse) && pulse.support().overlaps(burst.span);
    });
    // Beyond the survey it may be a new station, which was judged together with the pulse on it.
    if (context.early && attached && burst.span.size() > skirts) {
        return false;
    }
    const Verdict& verdict = burst.verdict;
    const bool alert = context.alert || fit.proof;
    if (verdict.source > Source::unsure) {
        return attached || (alert && !(verdict.overshoot && context.learnt.link.overshoots()));
    }
    return verdict.foreign() && (attached || (alert && verdict.span.size() < shortest_packet));
}

/// The link in the samples' own scale.
Noise scaled(Noise link, float unit) {
    link.power *= square<double>(unit);
    return link;
}

} // namespace

void WindowTreatment::blank(Span span, double link_power) {
    d_record.blanked.push_back(span.within(d_window));
    at(d_record.blanked.back()) = 0;
    d_error += d_record.blanked.back().size() * link_power;
}

void WindowTreatment::cancel(const WindowFit& fit, const FitContext& context) {
    const Noise around = scaled(fit.noise, fit.unit);
    const Noise level = scaled(fit.level, fit.unit);
    const std::vector<Span> fitted = supports(fit);
    for (const Span span : fitted) {
        at(span) -= fit.model.segment(span.begin - d_window.begin, span.size()) * fit.unit;
        undo_harm(span, fit, around);
    }
    for (const Span span : d_record.blanked) {
        at(span) = 0;
    }
    std::vector<Span> spared;
    for (const Finding& burst : fit.left) {
        if (condemned(burst, fit, context)) {
            // Undoing a false fit takes its burst away, and may put back the edge of a pulse.
            const Span span = burst.span.widened(smoothing).within(d_window);
            for (const Burst& part : find_bursts(at(span).data(), span, level, proof_nats)) {
                blank(part.span, around.power);
            }
        } else if (burst.span.size() > skirts || !burst.verdict.foreign()) {
            spared.push_back(burst.span);
        }
    }
    d_record.subtracted = fitted;
    std::vector<Span> near = fitted;
    for (const Span span : d_record.blanked) {
        near.push_back(span.widened(skirts).within(d_window));
    }
    // One symbol of a lightly loaded link may be far above the rest.
    const LinkModel& model = context.learnt.link;
    const bool light = headroom * model.mean_power() < model.loudest().power;
    const double least = light && !fit.gap ? headroom * model.loudest().power : 0;
    for (const Span span : joined(near)) {
        const auto same = [&](Span other) { return other.holds(span); };
        const auto touches = [&](Span other) {
            return other.overlaps(span) && other.size() > smoothing;
        };
        Noise link = std::any_of(fitted.begin(), fitted.end(), same) ? around : level;
        link.power = std::max(link.power, least);
        if (std::none_of(spared.begin(), spared.end(), touches) && excise(span, link)) {
            d_record.subtracted.push_back(span);
        }
    }
}

void WindowTreatment::subtract_only(const WindowFit& fit) {
    ComplexArray plain = ComplexArray::Map(d_received, d_window.size());
    d_record.subtracted = supports(fit);
    d_record.blanked.clear();
    for (const Span span : d_record.subtracted) {
        const Index first = span.begin - d_window.begin;
        plain.segment(first, span.size()) -= fit.fitted.segment(first, span.size()) * fit.unit;
    }
    d_error = (plain - at(d_window)).cast<ComplexD>().abs2().sum();
    at(d_window) = plain;
}

/// The local power of a span's samples, or empty unless their total is significantly raised.
RealArray WindowTreatment::raised(Span span, const Noise& link) const {
    const auto usual = static_cast<float>(link.power);
    RealArray power = at(span).abs2();
    power = (power > 0).select(power, usual);
    return burst_llr(power.sum() / usual, span.size(), link) > detection_nats
               ? local_mean(power, smoothing)
               : RealArray();
}

/// Puts back the received samples of a span where subtracting has raised their power.
void WindowTreatment::undo_harm(Span span, const WindowFit& fit, const Noise& link) {
    const RealArray left = raised(span, link);
    if (left.size() == 0 && fit.arrivals.weights.size() == 0) {
        return;
    }
    const auto usual = static_cast<float>(link.power);
    const auto before = ComplexArray::Map(d_received + (span.begin - d_window.begin), span.size());
    auto after = at(span);
    RealArray removed = (before - after).abs2();
    for (const Pulse& pulse : fit.arrivals.pulses) {
        const Span core = pulse.core().within(span);
        removed.segment(std::min(core.begin, span.end) - span.begin, core.size()) = 0;
    }
    const RealArray power = local_mean(before.abs2(), smoothing);
    // Outside a pulse's core, subtraction must not remove more than the excess over the link.
    RealArray harm = local_mean(removed, smoothing) - (2 * (power - usual).max(0) + usual / 4);
    if (left.size() > 0) {
        harm = harm.max(left - (power + usual / 2));
    }
    after = (harm > 0).select(before, after);
}

/// Attenuates interference in a span that is too weak to blank. Returns whether there was any.
bool WindowTreatment::excise(Span span, const Noise& link) {
    const RealArray left = raised(span, link);
    if (left.size() > 0) {
        const RealArray kept = kept_share(left, link.power);
        at(span) *= kept;
        d_error += std::max<float>((kept.square() * (left - level_tolerance * link.power) +
                                    (1 - kept).square() * link.power)
                                       .sum(),
                                   0);
    }
    return left.size() > 0;
}

} // namespace gr::coexist
