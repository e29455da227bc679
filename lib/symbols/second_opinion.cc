// SPDX-License-Identifier: GPL-3.0-or-later
// The part of the symbol canceller in which the cold solver competes with the tracker.
#include "symbols/symbol_canceller_impl.h"

#include "tracker/rates.h"
#include "tracker/shape_guesses.h"

#include <cmath>

namespace gr::coexist {
namespace {

// The log-likelihood per carrier by which the solver must beat the tracker to count as better.
constexpr double clear_lead = 0.015;

/// The burst with the most energy in an observation, or none.
Span strongest_pulse(const Observation& observation) {
    // Tails about 25 dB under the peak are left for the shape to learn.
    return strongest(observation.bursts(1000));
}

/// The sum of the observations, each shifted circularly so that the pulses do not overlap. One
/// symbol of overlapping echoes fits many codes, but several together identify one.
ComplexArray side_by_side(const std::deque<Observation>& observations, Index n) {
    ComplexArray sum = ComplexArray::Zero(n);
    Index place = 0;
    for (const Observation& observation : observations) {
        const Span span = strongest_pulse(observation).shifted(-observation.window.begin);
        if (span.begin > FineTable::reach && span.end < n - FineTable::reach &&
            place + span.size() < n) {
            for (Index i = 0; i < n; ++i) {
                sum[(i + place) % n] += observation.samples[(i + span.begin) % n];
            }
            place += 3 * span.size() / 2;
        }
    }
    return sum;
}

} // namespace

/// Adopts the solver's solution for the carriers that were `given` to it.
void SymbolCancellerImpl::take(const Solution& solution, const ComplexArray& given) {
    d_cleaned = given - solution.interference;
    d_symbol_noise = solution.noise_var;
    d_absorbed = solution.absorbed;
    d_decisions.set_phase(solution.phase);
    decide(1);
    // The improved decisions also give the tracker a cleaner residual.
    d_spectrum = (d_received - d_cleaned) / std::sqrt(static_cast<float>(d_size));
    d_fft.backward(d_spectrum, d_fit.residual);
    d_fit.residual += d_samples - d_fit.model;
}

/// Candidate shapes for this symbol's pulse, from the solver's code and from the samples.
Emitters SymbolCancellerImpl::guess(const CodeModel& model, const std::vector<Burst>& bursts) {
    // Long enough for the tails to fall below the noise of one carrier.
    const Index tail = std::max<Index>(3 * d_size / 4, 96);
    const Observation observation = d_tracker.acquisition().unexplained(d_fit, d_residual, bursts);
    const Span span = strongest_pulse(observation);
    Emitters guesses;
    guess_from_model(guesses, observation, model, d_subpulse, tail);
    if (model.echoes.size() > 2 && 4 * span.size() < d_size) {
        d_fft.forward(side_by_side(d_tracker.acquisition().observations(), d_size), d_spectrum);
        guess_from_model(guesses, observation,
                         d_solver.deconvolve(d_spectrum, d_size * d_residual.power), d_subpulse,
                         tail);
    }
    if (span.size() > 0) {
        guess_from_samples(guesses, observation, span, tail, false);
        // Clutter also repeats for a few pulses, so raw samples must explain more where it is long
        // or dense. A code is the better model there.
        const bool cluttered = 3 * span.size() > d_size || model.echoes.size() > 6;
        guesses.back().least_saving = cluttered ? 0.8 : 0.5;
    }
    return guesses;
}

/// Runs the one-symbol solver on the tracker's residual and on the whole symbol, and keeps the
/// likeliest result.
void SymbolCancellerImpl::solve_remainder(const std::vector<Burst>& bursts) {
    const bool mismatched = d_fit.mismatched(bursts);
    const bool out_of_time = d_budget.exhausted();
    const bool afforded = can_solve();
    const double work = d_solver.work();
    double best = overfitted() ? -HUGE_VAL : d_decisions.log_likelihood(d_cleaned, d_symbol_noise);
    const double tracked = best;
    bool replaced = false;
    // `taken` is the share of the noise that an earlier fit has already absorbed from `given`.
    const auto compete = [&](const ComplexArray& given, Effort effort, double taken) {
        const Solution& solution = d_solver.solve(given, d_decisions, given_noise(), effort);
        // Bursts are selected where the noise is high, so they absorb more than their nominal
        // share.
        taken += effort == Effort::bursts ? solution.absorbed / 4 : 0;
        const double score = solution.log_likelihood + 2 * d_size * std::log1p(-taken);
        if (!(score <= best + 1)) {
            best = score;
            take(solution, given);
            replaced = true;
        }
        return solution.model;
    };
    d_over_budget += out_of_time;
    if (!bursts.empty() && (!afforded || !(overfitted() || d_fit.model.isZero(0)))) {
        compete(ComplexArray(d_cleaned), out_of_time ? Effort::quick : Effort::bursts, 0);
    }
    Emitters guesses;
    bool beaten = false;
    if (afforded) {
        CodeModel model = compete(d_received, Effort::full, 0);
        d_solved_freedom = model.freedom();
        beaten = !(best <= tracked + clear_lead * d_size);
        d_audits.tried(beaten);
        if (mismatched ? d_tracker.wants_guesses() : beaten) {
            const ComplexArray trusted =
                (d_fit.model + d_fit.residual -
                 d_tracker.acquisition().unexplained(d_fit, d_residual, bursts).samples) /
                std::sqrt(static_cast<float>(d_size));
            if (!trusted.isZero(0)) {
                d_fft.forward(trusted, d_spectrum);
                model = compete(d_received - d_spectrum, Effort::full,
                                absorbed_share(d_fit.freedom(), d_size));
            }
            guesses = guess(model, bursts);
        }
    }
    d_allowance.spend(d_solver.work() - work, best - tracked);
    if (mismatched && !afforded) {
        d_allowance.miss(pulse_penalty(d_size));
    }
    if (replaced) {
        d_fit.converge(d_residual.power);
        d_tracker.search(d_fit, d_residual, true);
    }
    if (d_cleaned.cwiseEqual(d_received).all()) {
        d_tracker.learn_absence(d_fit, d_residual);
        return;
    }
    d_tracker.note_interference(d_clock);
    d_tracker.learn(d_fit, d_residual, std::move(guesses));
    if (mismatched || replaced) {
        d_tracker.note_failure(d_fit, d_residual, d_solved_freedom);
    }
}

/// With nearly as many degrees of freedom as carriers, a fit's residual understates the noise.
bool SymbolCancellerImpl::overfitted() const {
    return d_fit.freedom() > most_absorbed * d_size;
}

bool SymbolCancellerImpl::can_solve() const {
    const bool followed = state() == State::locked && !overfitted();
    return !d_budget.exhausted() &&
           d_allowance.allows(followed ? d_size * std::log(d_symbol_noise / d_noise) : HUGE_VAL);
}

} // namespace gr::coexist
