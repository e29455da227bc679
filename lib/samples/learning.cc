// SPDX-License-Identifier: GPL-3.0-or-later
#include "samples/learning.h"

#include "dsp/kernels.h"
#include "dsp/synthesis.h"
#include "samples/audit.h"
#include "samples/surroundings.h"
#include "samples/window_cut.h"
#include "tracker/shape_guesses.h"

namespace gr::coexist {
namespace {

constexpr Index block = Backlog::block;
// A band-limited pulse has fallen by 50 dB here. A long one gets more, for its skirts.
constexpr Index least_tail = 128;
// Longer tails of a faint pulse would learn only a bursty link's packets.
constexpr Index faint_tail = 32;
// A burst under this energy, in units of the link's power, gives too noisy a shape to recognise.
constexpr double least_candidate = 100;
// One burst of a link on a single carrier partly matches any other. A radar's code repeats, and
// saves at least this share of the cost.
constexpr double unsure_saving = 1.0 / 3;

// Clutter of so many samples is excised even where its pulse is too faint to be found.
constexpr Index long_clutter = 2048;
// A burst that keeps this share of its energy after a fit is of no known radar.
constexpr double least_unexplained = 0.2;

void learn_clutter(const WindowFit& fit, const FitContext& context, Learnt& learnt) {
    const bool leftovers = std::any_of(fit.left.begin(), fit.left.end(), [](const Finding& burst) {
        return !burst.residue && (burst.verdict.foreign() || burst.verdict.overlay);
    });
    fit.clutter.teach(learnt.clutters, learnt.radars.emitters(), fit.arrivals, fit.level.power,
                      leftovers, context.backlog, fit.unit);
    for (const auto& [radar, clutter] : learnt.clutters) {
        if (clutter.extent() > long_clutter && learnt.radars.state(0) != State::locked) {
            learnt.link.note_clutter();
        }
    }
}

/// What a window shows of pulses that keep to no known radar's schedule, up to one of them.
double strays(const WindowFit& fit, const FitContext& context) {
    // A pulse that was fitted may be of a radar that is about to be locked.
    constexpr double fitted_weight = 0.25;
    double count = 0;
    for (const Pulse& pulse : fit.arrivals.pulses) {
        if (pulse.path == Pulse::unscheduled && !pulse.emitter->locked() && pulse.visible > 0.5 &&
            pulse.energy() > least_candidate * fit.level.power) {
            count += fitted_weight;
        }
    }
    for (const Finding& burst : fit.left) {
        const Verdict& verdict = burst.verdict;
        const double received = mean_power(context.backlog, burst.span) * burst.span.size();
        if (verdict.suspect() && verdict.far_above && !verdict.excused &&
            verdict.span.begin >= fit.arrivals.window().begin &&
            burst.energy * fit.level.power * square<double>(fit.unit) >
                least_unexplained * received) {
            ++count;
        }
    }
    return std::min(count, 1.0);
}

/// The bursts that may be pulses of an unknown shape.
std::vector<Burst> candidates(std::vector<Finding> findings, const std::optional<Burst>& faint,
                              const LinkModel& link) {
    const auto unfit = [&](const Finding& finding) {
        const Index whole = finding.verdict.span.size();
        // A settling gain's overshoot shares the verdict of a pulse that it touches.
        return finding.energy < least_candidate || whole > longest_pulse ||
               (link.overshoots() && whole >= shortest_packet &&
                finding.span.size() < shortest_transmission);
    };
    findings.erase(std::remove_if(findings.begin(), findings.end(), unfit), findings.end());
    return faint ? std::vector{*faint} : foreign_bursts(findings);
}

/// The bursts of the faint pulse that holds this one, as one span. Only parts of it may stand out.
Span whole_pulse(const std::vector<Finding>& findings, Span part) {
    Span whole = part;
    for (const Finding& burst : findings) {
        if (burst.verdict.pulse() && !burst.verdict.far_above &&
            burst.verdict.span.overlaps(part)) {
            whole = {std::min(whole.begin, burst.span.begin), std::max(whole.end, burst.span.end)};
        }
    }
    return whole;
}

/// Candidate shapes for the strongest burst in what the radars leave unexplained.
Emitters guess_shapes(const WindowFit& fit, const FitContext& context, const Observation& rest) {
    const std::vector<Finding> findings = fit.find(context, rest.samples);
    const auto faint = fit.find_faint_pulse(context, rest.samples, findings);
    const Span span = strongest(candidates(findings, faint, context.learnt.link));
    Emitters guesses;
    const auto guess = [&](const Observation& seen, Span pulse, bool agile) {
        const LinkModel& link = context.learnt.link;
        const Index tail = faint && link.light() ? faint_tail
                                                 : std::clamp(std::max(span.size(), pulse.size()),
                                                              least_tail, clearance);
        guess_from_samples(guesses, seen, pulse, tail, agile);
    };
    guess(rest, span, false);
    guess(rest, span, true);
    if (const Span whole = whole_pulse(findings, span);
        whole.size() > level_tolerance * span.size()) {
        guess(rest, whole, false);
    }
    if (span.size() > block) {
        Observation bare = rest;
        auto burst = bare.samples.segment(span.begin - rest.window.begin, span.size());
        burst = without_echoes(burst, rest.noise.power);
        // What the division leaves of an echo is 20 dB under it.
        const Noise floor{std::max<double>(rest.noise.power, burst.abs2().mean() / 100)};
        guess(bare, strongest(find_bursts(bare.samples.data(), rest.window, floor, detection_nats)),
              false);
    }
    if (!faint && span.size() >= shortest_transmission &&
        context.detector.judge(context.backlog, span, context.learnt.link).source < Source::pulse) {
        for (Emitter& each : guesses) {
            each.least_saving = unsure_saving;
        }
    }
    return guesses;
}

} // namespace

void learn_front_end(const Backlog& backlog, Span span, Learnt& learnt) {
    // In exact silence, a pulse would pass for the offset.
    if (floor_power(backlog, span) == 0) {
        learnt.dc = {};
    } else {
        // A quarter of the samples is enough.
        learnt.dc.learn(backlog.at(span.begin), span.size() / 4);
    }
    learnt.rails.observe(backlog.at(span.begin), span.size());
}

void learn_bursts(const WindowFit& fit, const FitContext& context, Learnt& learnt) {
    audit(fit, context, learnt);
    learnt.link.note_strays(context.alert ? strays(fit, context) : 0);
}

void learn_from(WindowFit& fit, const FitContext& context, Learnt& learnt, Credit& trials) {
    Tracker& radars = learnt.radars;
    if (fit.found) {
        radars.note_search(*fit.found);
    }
    if (fit.clipped.empty()) {
        learnt.image.learn(fit.arrivals);
    }
    learnt.link.note_density(fit.link_density);
    learn_clutter(fit, context, learnt);
    learn_bursts(fit, context, learnt);
    const std::vector<Burst> left = candidates(fit.left, fit.faint, learnt.link);
    if (!fit.arrivals.mismatched(left)) {
        radars.learn(fit.arrivals, fit.noise);
        return;
    }
    Emitters guesses;
    if (trials.left() && radars.wants_guesses()) {
        guesses = guess_shapes(fit, context,
                               radars.acquisition().unexplained(fit.arrivals, fit.level, left));
    }
    trials.spend(radars.learn(fit.arrivals, fit.level, std::move(guesses)));
}

} // namespace gr::coexist
