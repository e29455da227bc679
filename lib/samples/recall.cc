// SPDX-License-Identifier: GPL-3.0-or-later
#include "samples/recall.h"

#include "dsp/kernels.h"
#include "samples/faint.h"
#include "tracker/arrival_search.h"
#include "tracker/catalogue.h"

#include <numeric>

namespace gr::coexist {
namespace {

/// What a stored pulse must explain, to be taken for the one that is there.
struct Tolerance {
    double least_share; // of a burst's excess energy, in its strongest copy; the rest are echoes
    double most_left;   // beyond the link, as a share of that copy's energy
};
// Nothing else resembles a long chirp, so its echoes may have changed. Any tone is much like the
// next, and copies of a short one tile a long one. A magnetron leaves 3%.
constexpr Tolerance rich_tolerance{0.3, 0.1};
constexpr Tolerance plain_tolerance{0.9, 0.04};
// A match proves a radar by this, judged on each of so many parts of the pulse. It allows for the
// search over times, frequencies and shapes.
constexpr double match_nats = 2 * proof_nats;
constexpr Index parts = 4;
// A pulse must also raise the power by this factor. A fainter one is not worth the risk that the
// link is far from Gaussian.
constexpr double least_rise = 1.4;
// A flat spectrum's independent samples, in the time that it resolves.
constexpr double samples_per_resolution = 0.55;

/// Some samples in which a pulse is sought.
struct Lead {
    Observation seen;
    Span burst;  // or empty
    double nats; // that a match must still add, to prove a radar
};

/// How well a model explains a lead.
struct Explanation {
    bool fits = false;
    bool proven = false; // to be a radar, by the detector or by the match
    double cost = HUGE_VAL;
    double frequency = 0; // of the strongest pulse
};

double energy_in(const ComplexArray& values, Span window, Span span) {
    return kernels::energy(&values[span.begin - window.begin], span.size());
}

/// Whether a fit, of which this is the strongest pulse, leaves little but the link. The `rest` is
/// the samples less that pulse alone.
bool fits(const Pulse& pulse, const ComplexArray& rest, const ArrivalFit& fit, const Lead& lead) {
    const auto& [window, samples, link] = lead.seen;
    const auto [least_share, most_left] = pulse.shape().rich() ? rich_tolerance : plain_tolerance;
    const Span core = pulse.core().within(window);
    // Copies that overlap may each be far stronger than their sum.
    const double own = energy_in(samples, window, core) - energy_in(rest, window, core);
    const double chance = 4 * link.power * std::sqrt(link.colour * core.size());
    const double excess = energy_in(samples, window, lead.burst) - link.power * lead.burst.size();
    return energy_in(fit.residual, window, core) <
               link.power * core.size() + most_left * own + chance &&
           fit.residual.abs2().sum() < headroom * link.power * window.size() + own &&
           (lead.burst.size() == 0 ||
            (core.overlaps(lead.burst) && own + chance > least_share * excess));
}

/// Whether a match with this shape could prove anything. A short or narrow link is much like a
/// tone.
bool provable(const PulseShape& shape, const Lead& lead) {
    return shape.rich() || (lead.nats < match_nats && shape.width() >= shortest_transmission);
}

/// Whether no link would match a pulse so well. A link has no more independent samples to match
/// than the time-bandwidth product, but a short or narrow one may match a part of a chirp.
bool proves(const Pulse& pulse, const ComplexArray& rest, const Lead& lead) {
    const Observation& seen = lead.seen;
    const PulseShape& shape = pulse.shape();
    const double product = samples_per_resolution * shape.width() / shape.resolution();
    const double rise = std::max(std::exp(lead.nats / product), least_rise);
    if (!provable(shape, lead) || pulse.energy() < (rise - 1) * seen.noise.power * shape.width()) {
        return false;
    }
    RealArray running = (seen.samples - rest).abs2();
    std::partial_sum(running.begin(), running.end(), running.begin());
    // The parts have equal shares of the energy, and leave out the skirts.
    const auto edge = [&](Index part) {
        const double energy = (part + 0.1) / (parts + 0.2) * running.tail(1)[0];
        return std::lower_bound(running.begin(), running.end(), energy) - running.begin();
    };
    for (Index part = 0; part < parts; ++part) {
        const Span span{edge(part), edge(part + 1)};
        if (!(energy_in(seen.samples, {}, span) > rise * energy_in(rest, {}, span) &&
              span.size() > shape.width() / (2 * parts))) {
            return false;
        }
    }
    return true;
}

Explanation explain(ArrivalFit& fit, const Lead& lead, const Model& model) {
    const auto& [window, samples, link] = lead.seen;
    fit.open(window);
    fit.residual = samples;
    find_arrivals(fit, model, link);
    const auto top =
        std::max_element(fit.pulses.begin(), fit.pulses.end(),
                         [](const Pulse& a, const Pulse& b) { return a.energy() < b.energy(); });
    if (top == fit.pulses.end() || !(top->visible > 0.5)) {
        return {};
    }
    ComplexArray rest = samples;
    top->add(window, rest.data(), -1);
    if (!fits(*top, rest, fit, lead)) {
        return {};
    }
    const double penalty = pulse_penalty(window.size());
    return {true, lead.nats == 0 || proves(*top, rest, lead),
            diffuse_cost(fit.residual.data(), window.size(), link.power, penalty) +
                penalty * fit.pulses.size(),
            top->frequency};
}

/// The stored pulse that best explains a lead, at its own frequency or at another.
class Contest {
public:
    explicit Contest(Lead lead) : d_lead(std::move(lead)) {}

    /// `emitter` is the pulse, restored.
    void enter(const StoredPulse& pulse, const Emitter& emitter) {
        consider(emitter, emitter.stored, 0);
        if (!emitter.agile()) {
            const Emitter tunable(emitter.shape(), true);
            if (const Explanation found = explain(d_fit, d_lead, {&tunable}); found.fits) {
                consider(restored(pulse, found.frequency), emitter.stored, detection_nats);
            }
        }
    }

    /// None if the `known` emitters explain the lead too.
    std::optional<Emitter> winner(const Emitters& known) {
        return d_best && !explain(d_fit, d_lead, model_of(known)).fits ? d_best : std::nullopt;
    }

    /// Since the last call, in samples of a matched filter.
    double work() {
        return std::exchange(d_fit.searched, 0) + std::exchange(d_fit.work, 0) / work_per_sample;
    }

private:
    void consider(const Emitter& emitter, Index stored, double penalty) {
        const Explanation found = explain(d_fit, d_lead, {&emitter});
        if (found.proven && found.cost + penalty < d_least) {
            d_least = found.cost + penalty;
            d_best = emitter;
            d_best->stored = stored;
            d_best->reference = d_lead.seen;
        }
    }

    Lead d_lead;
    ArrivalFit d_fit;
    std::optional<Emitter> d_best;
    double d_least = HUGE_VAL;
};

/// The places where a fit has left what may be a pulse, the strongest first.
std::vector<Lead> leads_in(const WindowFit& fit, const FitContext& context, Index longest) {
    const Span window = fit.arrivals.window();
    const Noise& link = fit.level;
    std::vector<Finding> left = fit.left;
    std::stable_sort(left.begin(), left.end(),
                     [](const Finding& a, const Finding& b) { return a.energy > b.energy; });
    std::vector<Lead> leads;
    const auto add = [&](Span burst, double nats) {
        const Span part =
            burst.widened(std::min(longest, 4 * burst.size()) + Backlog::block).within(window);
        const auto samples = fit.arrivals.residual.segment(part.begin - window.begin, part.size());
        leads.push_back({{part, samples, link}, burst.within(part), nats});
    };
    for (const Finding& burst : left) {
        if (!burst.residue && burst.verdict.suspect()) {
            // Ahead of the survey, a burst may be a new link.
            const bool proven =
                context.alert ? burst.verdict.foreign() : burst.verdict.proof() && !context.early;
            const double unproven = burst.verdict.pulse() ? proof_nats : match_nats;
            const double nats = proven ? 0 : unproven;
            // A gain that settles as each packet starts makes short pulses of its own.
            add(burst.span, context.learnt.link.overshoots() ? match_nats : nats);
        }
    }
    if (fit.faint) {
        add(fit.faint->span, context.alert ? 0 : match_nats);
    }
    return leads;
}

} // namespace

Recall::Recall(Profile profile) : d_profile(std::move(profile)) {
    for (const StoredPulse& pulse : d_profile.pulses) {
        Emitter& emitter = d_emitters.emplace_back(restored(pulse));
        emitter.stored = static_cast<Index>(d_emitters.size());
        d_longest = std::max(d_longest, pulse.core.size());
    }
}

std::optional<Emitter> Recall::recognise(const WindowFit& fit, const FitContext& context) {
    const Emitters& known = context.learnt.radars.emitters();
    Model dormant;
    for (const Emitter& emitter : d_emitters) {
        const auto same = [&](const Emitter& other) { return other.stored == emitter.stored; };
        if (std::none_of(known.begin(), known.end(), same)) {
            dormant.push_back(&emitter);
        }
    }
    const auto best = [&](const Lead& lead, const Model& candidates) {
        Contest contest(lead);
        for (const Emitter* emitter : candidates) {
            // Half of the credit is kept for the pulses that are proven.
            if (lead.nats == 0
                    ? d_credit.left()
                    : provable(emitter->shape(), lead) && d_credit.balance() > most_work / 2) {
                contest.enter(d_profile.pulses[emitter->stored - 1], *emitter);
                const double work = contest.work();
                d_credit.spend(work);
                d_work += work;
            }
        }
        return contest.winner(known);
    };
    if (dormant.empty() || !d_credit.left()) {
        return std::nullopt;
    }
    for (const Lead& lead : leads_in(fit, context, d_longest)) {
        if (std::optional<Emitter> found = best(lead, dormant)) {
            return found;
        }
    }
    // A long pulse may be too faint to be a burst.
    const ComplexArray& samples = fit.arrivals.residual;
    const Noise& link = fit.level;
    const auto absent = [&](const Emitter* emitter) {
        return !(emitter->shape().rich() &&
                 may_have_returned(*emitter, samples, link, context.learnt.link));
    };
    dormant.erase(std::remove_if(dormant.begin(), dormant.end(), absent), dormant.end());
    return dormant.empty()
               ? std::nullopt
               : best({{fit.arrivals.window(), samples, link}, {}, match_nats}, dormant);
}

} // namespace gr::coexist
