// SPDX-License-Identifier: GPL-3.0-or-later
#include "samples/recall.h"

#include "dsp/kernels.h"
#include "samples/faint.h"
#include "tracker/arrival_search.h"
#include "tracker/catalogue.h"

namespace gr::coexist {
namespace {

// The share of a burst's excess energy that the strongest copy of a shape must explain. Echoes take
// the rest. With less, copies of a short pulse would tile another radar's long one.
constexpr double least_share = 0.3;
// The share of its own energy that a pulse may leave, beyond the link's. A magnetron leaves 3%.
constexpr double most_left = 0.1;
// A pulse that no test has found must match by this, since its frequency and shape were free too.
constexpr double unseen_nats = 3 * proof_nats;

/// Some samples in which a pulse is sought.
struct Lead {
    Observation seen;
    Span span;    // of the pulse, roughly
    bool evident; // or only of a power that a pulse might have
};

/// How well a model explains a lead.
struct Explanation {
    double cost = HUGE_VAL;
    bool convincing = false;
    double frequency = 0; // of the strongest pulse
};

Explanation explain(ArrivalFit& fit, const Lead& lead, const Model& model) {
    const auto& [window, samples, noise] = lead.seen;
    fit.open(window);
    fit.residual = samples;
    find_arrivals(fit, model, noise);
    const double penalty = pulse_penalty(window.size());
    Explanation found{diffuse_cost(fit.residual.data(), window.size(), noise.power, penalty) +
                      penalty * fit.pulses.size()};
    const auto top =
        std::max_element(fit.pulses.begin(), fit.pulses.end(),
                         [](const Pulse& a, const Pulse& b) { return a.energy() < b.energy(); });
    if (top == fit.pulses.end() || !(top->visible > 0.5)) {
        return found;
    }
    const auto excess = [&](const ComplexArray& values, Span span) {
        span = span.within(lead.seen.window).shifted(-lead.seen.window.begin);
        return kernels::energy(&values[span.begin], span.size()) -
               lead.seen.noise.power * span.size();
    };
    const double own = top->energy() * top->visible;
    const double chance = 4 * noise.power * std::sqrt(noise.colour * top->core().size());
    found.frequency = top->frequency;
    found.convincing = excess(fit.residual, top->core()) < most_left * own + chance &&
                       (lead.evident ? top->core().overlaps(lead.span) &&
                                           own > least_share * excess(samples, lead.span)
                                     : own > unseen_nats * noise.colour * noise.power);
    return found;
}

/// The places where the fit has left a pulse, the strongest first.
std::vector<Span> evident_pulses(const WindowFit& fit, const FitContext& context) {
    std::vector<Finding> left = fit.left;
    std::stable_sort(left.begin(), left.end(),
                     [](const Finding& a, const Finding& b) { return a.energy > b.energy; });
    std::vector<Span> spans;
    for (const Finding& burst : left) {
        if (!burst.residue &&
            (burst.verdict.foreign() || (context.alert && burst.verdict.suspect()))) {
            spans.push_back(burst.span);
        }
    }
    if (fit.faint) {
        spans.push_back(fit.faint->span);
    }
    return spans;
}

} // namespace

Recall::Recall(Profile profile) : d_profile(std::move(profile)) {
    for (const StoredPulse& pulse : d_profile.pulses) {
        d_emitters.push_back(restored(pulse));
        d_emitters.back().stored = static_cast<Index>(d_emitters.size());
    }
}

std::optional<Emitter> Recall::recognise(const WindowFit& fit, const FitContext& context) {
    const Span window = fit.arrivals.window();
    const Emitters& known = context.learnt.radars.emitters();
    const LinkModel& link = context.learnt.link;
    const ComplexArray& samples = fit.arrivals.residual;
    d_credit.earn(share * window.size());

    ArrivalFit trial;
    std::optional<Emitter> best;
    double least = HUGE_VAL;
    const auto lead_at = [&](Span span, Index margin, bool evident) {
        const Span part = span.widened(margin).within(window);
        return Lead{{part, samples.segment(part.begin - window.begin, part.size()), fit.level},
                    span,
                    evident};
    };
    const auto attempt = [&](const Emitter& dormant, const Lead& lead) {
        const auto same = [&](const Emitter& other) { return other.stored == dormant.stored; };
        if (std::any_of(known.begin(), known.end(), same) || !d_credit.left()) {
            return;
        }
        const auto consider = [&](const Emitter& emitter, double penalty) {
            const Explanation found = explain(trial, lead, {&emitter});
            if (found.convincing && found.cost + penalty < least) {
                least = found.cost + penalty;
                best = emitter;
                best->stored = dormant.stored;
                best->reference = lead.seen;
            }
        };
        consider(dormant, 0);
        if (!dormant.agile()) {
            const Emitter tunable(dormant.shape(), true);
            if (const Explanation found = explain(trial, lead, {&tunable}); found.convincing) {
                consider(restored(d_profile.pulses[dormant.stored - 1], found.frequency),
                         detection_nats);
            }
        }
        const double work =
            std::exchange(trial.searched, 0) + std::exchange(trial.work, 0) / work_per_sample;
        d_credit.spend(work);
        d_work += work;
    };
    const auto gains = [&](const Lead& lead) {
        return best && !explain(trial, lead, model_of(known)).convincing;
    };

    Index longest = 0;
    for (const Emitter& dormant : d_emitters) {
        longest = std::max(longest, dormant.shape().core(0).size());
    }
    for (const Span span : evident_pulses(fit, context)) {
        const Lead lead = lead_at(span, std::min(longest, 4 * span.size()) + Backlog::block, true);
        for (const Emitter& dormant : d_emitters) {
            attempt(dormant, lead);
        }
        if (gains(lead)) {
            return best;
        }
        best.reset();
        least = HUGE_VAL;
    }
    const auto quiet = [](const Finding& burst) { return burst.verdict.suspect(); };
    if (std::all_of(fit.left.begin(), fit.left.end(), quiet)) {
        const Lead lead = lead_at(window, 0, false);
        for (const Emitter& dormant : d_emitters) {
            if (may_have_returned(dormant, samples, fit.level, link)) {
                attempt(dormant, lead);
            }
        }
        if (gains(lead)) {
            return best;
        }
    }
    return std::nullopt;
}

} // namespace gr::coexist
