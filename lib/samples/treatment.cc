// SPDX-License-Identifier: GPL-3.0-or-later
#include "samples/treatment.h"

#include "dsp/cell_excision.h"
#include "samples/events.h"

namespace gr::coexist {
namespace {

// Samples averaged for the local power, which then has a standard deviation of about 25%.
constexpr Index smoothing = 15;
// A pulse's skirts and clutter may lie under the burst threshold for this many samples.
constexpr Index skirts = 128;
// The share of the link under which a sample counts as erased.
constexpr float erased = 0.5F;
// Blanking fewer samples loses too little for an excision to be worth its time.
constexpr Index least_excised = 32;

/// Where the fitted pulses reach.
std::vector<Span> supports(const WindowFit& fit) {
    std::vector<Span> spans = fit.clutter.spans();
    for (const Pulse& pulse : fit.arrivals.pulses) {
        if (pulse.fitted.gain != Complex()) {
            spans.push_back(pulse.support().within(fit.arrivals.window()));
        }
    }
    return joined(spans);
}

/// Where the misfit erases the link.
std::vector<Span> erasures(const WindowFit& fit) {
    std::vector<Span> spans;
    const RealArray& weights = fit.arrivals.weights;
    for (Index i = 0; i < weights.size(); ++i) {
        if (square(weights[i]) < erased) {
            extend(spans, Span{i, i + 1}.shifted(fit.arrivals.window().begin));
        }
    }
    return spans;
}

} // namespace

bool condemned(const Finding& burst, const WindowFit& fit, const FitContext& context) {
    if (burst.residue) {
        return true;
    }
    if (!context.alert && !fit.proof) {
        return false;
    }
    const Verdict& verdict = burst.verdict;
    const LinkModel& link = context.learnt.link;
    // Stray pulses that collide pass for a packet.
    const auto collided = [&] {
        return verdict.source != Source::link && !verdict.overshoot &&
               mean_power(context.backlog, burst.span) > least_coded * link.loudest().power;
    };
    if (link.overlaid() && (verdict.overlay || collided())) {
        return true;
    }
    if (verdict.overshoot) {
        return verdict.suspect() && !link.overshoots() &&
               (verdict.source > Source::unsure || link.overlaid());
    }
    return verdict.suspect() && (verdict.source > Source::unsure ||
                                 verdict.span.size() < shortest_packet || !verdict.excused);
}

void WindowTreatment::blank(Span span, double link_power) {
    d_record.blanked.push_back(span.within(d_window));
    at(d_record.blanked.back()) = 0;
    d_lost += d_record.blanked.back().size() * link_power;
}

void WindowTreatment::cancel(const WindowFit& fit, const FitContext& context) {
    LinkStatistics level = fit.level;
    level.power *= square<double>(fit.unit);
    const double around = fit.noise.power * square<double>(fit.unit);
    const std::vector<Span> fitted = supports(fit);
    for (const Span span : fitted) {
        at(span) -= fit.model.segment(span.begin - d_window.begin, span.size()) * fit.unit;
    }
    if (const RealArray& weights = fit.arrivals.weights; weights.size() > 0) {
        restore_quiet(weights, std::min(around, typical_power(context.backlog, d_window)));
    }
    std::vector<Span> lost = erasures(fit);
    for (const Finding& burst : fit.left) {
        if (condemned(burst, fit, context)) {
            lost.push_back(burst.span);
        }
    }
    lost.insert(lost.end(), fit.raised.begin(), fit.raised.end());
    if (fit.faint && context.alert) {
        lost.push_back(fit.faint->span);
    }
    for (Span& span : lost) {
        span = span.widened(smoothing);
    }
    for (const Span span : joined(lost)) {
        const auto touches = [&](Span other) { return other.overlaps(span); };
        if (span.size() > least_excised + 2 * smoothing &&
            std::none_of(d_record.blanked.begin(), d_record.blanked.end(), touches)) {
            excise(span.within(d_window), fit, context.backlog);
        }
    }
    for (const Span span : d_record.blanked) {
        at(span) = 0;
    }
    std::vector<Span> spared;
    for (const Finding& burst : fit.left) {
        const auto holds = [&](Span other) { return other.holds(burst.span); };
        if (std::any_of(d_record.excised.begin(), d_record.excised.end(), holds)) {
            continue;
        }
        if (condemned(burst, fit, context)) {
            // Part of it may have been blanked already.
            const Span span = burst.span.widened(smoothing).within(d_window);
            for (const Burst& part : find_bursts(at(span).data(), span, level, proof_nats)) {
                blank(part.span, around);
            }
        } else if (burst.span.size() > skirts || !burst.verdict.foreign()) {
            spared.push_back(burst.span);
            if (context.alert && (burst.verdict.foreign() || burst.verdict.overlay)) {
                d_left += (burst.energy - burst.span.size()) * level.power;
            }
        }
    }
    d_record.subtracted = fitted;
    d_record.subtracted.insert(d_record.subtracted.end(), d_record.excised.begin(),
                               d_record.excised.end());
    std::vector<Span> near = fitted;
    for (const Span span : d_record.blanked) {
        near.push_back(span.widened(skirts).within(d_window));
    }
    // One symbol of a lightly loaded link may be far above the rest.
    const LinkModel& model = context.learnt.link;
    const double least = model.light() && !fit.gap ? headroom * model.loudest().power : 0;
    for (const Span span : joined(near)) {
        const auto same = [&](Span other) { return other.holds(span); };
        const auto touches = [&](Span other) {
            return other.overlaps(span) && other.size() > smoothing;
        };
        if (std::any_of(spared.begin(), spared.end(), touches)) {
            continue;
        }
        LinkStatistics link = level;
        // What goes on beyond the span is the link, though it be over the level.
        link.power =
            std::max({std::any_of(fitted.begin(), fitted.end(), same) ? around : level.power, least,
                      typical_power(context.backlog, before(span, 2 * skirts)),
                      typical_power(context.backlog, after(span, 2 * skirts))});
        if (attenuate(span, link)) {
            d_record.subtracted.push_back(span);
        }
    }
}

/// Where the misfit would erase the link, samples that were no louder than it are better left
/// alone. A poorly fitted pulse has such tails.
void WindowTreatment::restore_quiet(const RealArray& weights, double link_power) {
    // Samples averaged, so that the link's power is known to 13%.
    constexpr Index averaged = 61;
    const auto received = ComplexArray::Map(d_received, d_window.size());
    const RealArray power = local_mean(received.abs2(), averaged);
    at(d_window) = (weights.square() < erased && power < level_tolerance * link_power)
                       .select(received, at(d_window));
}

void WindowTreatment::subtract_only(const WindowFit& fit) {
    ComplexArray plain = ComplexArray::Map(d_received, d_window.size());
    d_record.subtracted = supports(fit);
    d_record.blanked.clear();
    d_record.excised.clear();
    for (const Span span : d_record.subtracted) {
        const Index first = span.begin - d_window.begin;
        plain.segment(first, span.size()) -= fit.fitted.segment(first, span.size()) * fit.unit;
    }
    d_unfitted.clear();
    d_lost = 0;
    d_left = (plain - at(d_window)).cast<ComplexD>().abs2().sum();
    at(d_window) = plain;
}

/// Takes what the fitted pulses leave out of a span's short-time cells, if that loses less of the
/// link than blanking would. Returns whether it did.
bool WindowTreatment::excise(Span span, const WindowFit& fit, const Backlog& backlog) {
    ComplexArray samples = ComplexArray::Zero(span.size() + 2 * excision_context);
    const auto part = [&](Span each) {
        return samples.segment(each.begin - span.begin + excision_context, each.size());
    };
    // What goes on beyond the window must not end in a step.
    const Span reach = span.widened(excision_context).within(backlog.span());
    const bool cut_before = span.begin == d_window.begin && fit.fitted[0] == Complex();
    const bool cut_after = span.end == d_window.end && fit.fitted.tail(1)[0] == Complex();
    const Span read{cut_before ? reach.begin : span.begin, cut_after ? reach.end : span.end};
    part(read) = ComplexArray::Map(backlog.at(read.begin), read.size()) - fit.offset;
    const double least_link = std::min(typical_power(backlog, before(span, skirts)),
                                       typical_power(backlog, after(span, skirts)));
    const double link = fit.noise.power * square<double>(fit.unit);
    const ComplexArray received = samples;
    part(span) -= fit.fitted.segment(span.begin - d_window.begin, span.size()) * fit.unit;
    auto excision = excise_cells(samples, least_link, link);
    // The wrong shape scatters a pulse over more cells than it had.
    const double left = part(span).abs2().sum() - link * span.size();
    const double fitted =
        fit.fitted.segment(span.begin - d_window.begin, span.size()).abs2().sum() *
        square<double>(fit.unit);
    if (fitted > link && left > fitted / 1000) {
        if (auto whole = excise_cells(received, least_link, link);
            whole && whole->error < (excision ? excision->error : link * span.size() / 2)) {
            excision = std::move(whole);
            samples = received;
            d_unfitted.push_back(span);
        }
    }
    if (excision) {
        at(span) = part(span) - excision->interference + fit.offset;
        d_lost += excision->error;
        d_record.excised.push_back(span);
    }
    return excision.has_value();
}

/// Attenuates interference in a span that is too weak to blank. Returns whether there was any.
bool WindowTreatment::attenuate(Span span, const Noise& link) {
    const auto usual = static_cast<float>(link.power);
    RealArray power = at(span).abs2();
    power = (power > 0).select(power, usual);
    if (!(burst_llr(power.sum() / usual, span.size(), link) > detection_nats)) {
        return false;
    }
    const RealArray left = local_mean(power, smoothing);
    const RealArray kept = kept_share(left, link.power);
    at(span) *= kept;
    const RealArray errors =
        kept.square() * (left - level_tolerance * usual) + (1 - kept).square() * usual;
    d_left += std::max(errors.sum(), 0.0F);
    return true;
}

} // namespace gr::coexist
