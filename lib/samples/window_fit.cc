// SPDX-License-Identifier: GPL-3.0-or-later
#include "samples/window_fit.h"

#include "dsp/kernels.h"
#include "samples/faint.h"
#include "samples/window_cut.h"
#include "tracker/misfit.h"

namespace gr::coexist {
namespace {

// A floor on a gap's power, so that packet edges raise no false alarms.
constexpr double least_gap_share = 0.1;
// Rounds of expectation maximisation. Each restores most of a lightly clipped pulse.
constexpr int declipping_rounds = 2;
// A burst with this mean power over the link's would overflow the fit.
constexpr double absurd = 1e10;
// A pulse under this mean power over the link's may escape `find_bursts`.
constexpr double weak = 4;

} // namespace

ComplexArray WindowFit::scaled() const {
    return (ComplexArray::Map(samples, arrivals.window().size()) - offset) * (1 / unit);
}

void WindowFit::survey(const FitContext& context, const Complex* window_samples) {
    const Span window = arrivals.window();
    const LinkModel& link = context.learnt.link;
    const bool overlay_goes_on = !raised.empty() && raised.back().end == window.begin;
    raised.clear();
    samples = window_samples;
    clutter.open(window);
    unit = context.learnt.unit;
    offset = context.learnt.dc.offset();
    level = context.early ? link.loudest() : link.nearby();
    gap = is_gap(context.backlog, window, level.power);
    if (gap) {
        const double left_over =
            median_noise(ComplexArray::Map(samples, window.size()).abs2()).power / level.power;
        const double share = std::max(left_over, least_gap_share);
        level.colour = std::max(level.colour * left_over / share, 1.0);
        level.gaussian = false;
        level.power *= share;
    }
    level.power /= square<double>(unit);
    d_surveyed = noise = level;
    arrivals.residual = scaled();
    left.clear();
    left = find(context, arrivals.residual);
    proof = std::any_of(left.begin(), left.end(),
                        [](const Finding& burst) { return burst.verdict.proof(); });
    found.reset();
    faint.reset();
    unusable.clear();
    d_overlays.clear();
    if (overlay_goes_on && link.cluttered()) {
        d_overlays.push_back({window.begin, window.begin + 1});
    }
    for (const Finding& burst : left) {
        if (burst.verdict.overlay && link.overlaid()) {
            d_overlays.push_back(burst.span);
        }
        const Complex* first = samples + (burst.span.begin - window.begin);
        if (!(burst.energy < absurd * burst.span.size()) ||
            ((context.alert ? burst.verdict.suspect() : burst.verdict.proof()) &&
             heavily_clipped(first, burst.span.size(), context.learnt.rails))) {
            unusable.push_back(burst.span);
        }
    }
}

bool WindowFit::fit(const FitContext& context) {
    const Span window = arrivals.window();
    const Learnt& learnt = context.learnt;
    // Until its PRI is locked, a radar under the burst threshold needs the matched filter.
    d_weak_radar =
        learnt.radars.seeks(weak * level.power, window.end - radar_memory, level.gaussian);
    d_returning = arrivals.pulses.empty() && returns(learnt, arrivals.residual);
    if (arrivals.pulses.empty() && d_overlays.empty() && !suspects(context) && unusable.empty() &&
        !d_weak_radar && !d_returning && !clutter.reaches(learnt.clutters, !context.early) &&
        !find_faint_pulse(context, arrivals.residual, left)) {
        return false;
    }
    if (!unusable.empty()) {
        arrivals.residual = scaled();
    }
    d_received = arrivals.residual;
    clipped = learnt.rails.find(samples, window.size());
    d_distorted = learnt.image.remove(arrivals.residual) || !clipped.empty();
    for (Pulse& pulse : arrivals.pulses) {
        if (pulse.emitter->agile() && pulse.prior.gain_var > 0) {
            pulse.fitted.gain = pulse.tune(window, arrivals.residual.data()) *
                                std::conj(pulse.shape().carrier(pulse.fitted.time));
        }
    }
    arrivals.refresh();
    arrivals.converge(noise.power);
    refine(context);
    d_returning = d_returning || (!arrivals.pulses.empty() && returns(learnt, d_rest));
    return true;
}

bool WindowFit::returns(const Learnt& learnt, const ComplexArray& values) const {
    const Emitters& emitters = learnt.radars.emitters();
    return clutter.spans().empty() &&
           std::any_of(emitters.begin(), emitters.end(), [&](const Emitter& emitter) {
               return may_have_returned(emitter, values, d_surveyed, learnt.link);
           });
}

bool WindowFit::suspects(const FitContext& context) const {
    // A pulse that passes for a symbol's peak may yet match a known radar's shape.
    const Emitters& emitters = context.learnt.radars.emitters();
    const bool known = !emitters.empty();
    const bool tunes = std::any_of(emitters.begin(), emitters.end(), [](const Emitter& emitter) {
        return emitter.locked() && emitter.agile();
    });
    return std::any_of(left.begin(), left.end(), [&](const Finding& burst) {
        // A locked radar's pulses were predicted, and an agile one would tune to a preamble.
        if (burst.verdict.overshoot && burst.verdict.source <= Source::unsure && tunes) {
            return false;
        }
        return burst.verdict.suspect() || (known && burst.span.size() < shortest_transmission &&
                                           burst.energy > highest_symbol_peak);
    });
}

bool WindowFit::search(const FitContext& context, bool routine) {
    const Tracker& radars = context.learnt.radars;
    if (radars.emitters().empty() ||
        !(routine || d_weak_radar || d_returning || faint || suspects(context))) {
        return false;
    }
    std::vector<Burst> rivals;
    for (const Finding& burst : left) {
        const Verdict& verdict = burst.verdict;
        if (verdict.span.size() >= shortest_packet && (verdict.overlay || verdict.suspect())) {
            // The pauses of a keyed burst cut it into pieces.
            const double energy = mean_power(context.backlog, verdict.span) * verdict.span.size();
            rivals.push_back(
                verdict.suspect()
                    ? Burst{verdict.span, energy / (level.power * square<double>(unit))}
                    : Burst{burst.span, burst.energy});
        }
    }
    found = radars.add_unpredicted(arrivals, search_noise(context, routine), rivals);
    if (*found > 0) {
        refine(context);
    }
    return *found > 0;
}

/// Fits again with the noise measured, the clipped values restored and the misfit weighed.
void WindowFit::refine(const FitContext& context) {
    const double assumed = noise.power;
    measure_noise(context);
    if (clutter.subtract(arrivals, context.learnt.clutters, noise.power)) {
        arrivals.converge(noise.power);
    }
    for (int round = 0; round < declipping_rounds && !clipped.empty(); ++round) {
        declip(arrivals, clipped, d_received, noise.power);
        arrivals.converge(noise.power);
    }
    if (weigh_by_misfit(arrivals, noise.power) || noise.power != assumed) {
        arrivals.converge(noise.power);
    }
    find_left(context);
}

void WindowFit::conclude(const FitContext& context) {
    if (arrivals.withdraw_misfits(foreign_bursts(left), noise.power)) {
        weigh_by_misfit(arrivals, noise.power);
        find_left(context);
    }
    if (d_distorted) {
        model = d_received - d_rest;
        fitted = model - (arrivals.residual - d_rest);
    } else {
        model = arrivals.model + (arrivals.residual - d_rest);
        fitted = arrivals.model;
        if (clutter.samples().size() > 0) {
            model += clutter.samples();
            fitted += clutter.samples();
        }
    }
    if (withdraw_harm()) {
        left = find(context, d_rest);
    }
    find_raised(context.learnt.link);
}

WindowFit::Errors WindowFit::errors(const std::vector<Span>& excised,
                                    const std::vector<Span>& unused) const {
    std::vector<Span> cores;
    for (const Pulse& pulse : arrivals.pulses) {
        cores.push_back(pulse.core().within(arrivals.window()));
    }
    cores = joined(cores);
    const auto outside = [&](const std::vector<Span>& spans) {
        double samples = 1;
        for (const Span core : cores) {
            samples += core.size();
            for (const Span span : spans) {
                samples -= core.within(span).size();
            }
        }
        return samples;
    };
    const double all = outside({});
    // An error of more than this share of the link's power shows, and is removed.
    constexpr double unseen = 0.5;
    const double shapes = std::min(arrivals.shape_error(), unseen * all * noise.power);
    // An excision takes the misfit's place, and misses about half of it.
    const double fit = arrivals.freedom() * noise.power * (outside(excised) + outside(unused)) / 2;
    return {fit / all + clutter.error(), shapes * outside(unused) / all};
}

/// Drops the models from each stretch where subtracting the pulses would add to the power, as it
/// does where a shape's tails are noise, or a fit has diverged. Returns whether there was any.
bool WindowFit::withdraw_harm() {
    constexpr Index stretch = 32;
    const Index n = d_rest.size();
    bool any = false;
    for (Index at = 0; at < n; at += stretch) {
        const Index count = std::min(stretch, n - at);
        const double own = kernels::energy(&fitted[at], count);
        if (own == 0) {
            continue;
        }
        const double shared = kernels::dot(&fitted[at], &d_received[at], count).real();
        const double received = kernels::energy(&d_received[at], count);
        const auto covers = [&](const Pulse& pulse) {
            return pulse.core().overlaps(Span{at, at + count}.shifted(arrivals.window().begin));
        };
        const double nats = std::any_of(arrivals.pulses.begin(), arrivals.pulses.end(), covers)
                                ? proof_nats
                                : detection_nats;
        if (!(own - 2 * shared < nats * noise.colour * received / count)) {
            model.segment(at, count) = fitted.segment(at, count) = 0;
            d_rest.segment(at, count) = d_received.segment(at, count);
            if (arrivals.weights.size() > 0) {
                arrivals.weights.segment(at, count) = 1;
            }
            any = true;
        }
    }
    return any;
}

} // namespace gr::coexist
