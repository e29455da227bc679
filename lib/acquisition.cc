// SPDX-License-Identifier: GPL-3.0-or-later
#include <gnuradio/coexist/acquisition.h>
#include <gnuradio/coexist/pulse_finder.h>

#include <cmath>

namespace gr::coexist {
namespace {

constexpr std::size_t least_sightings = 3;
constexpr std::size_t most_sightings = 5;
// A shape must turn up whole in this many sightings besides its own.
constexpr int least_repeats = 2;
constexpr double whole_pulse = 0.7;
// And there it must be a pulse, not a scrap: this share of the energy that it was guessed from.
constexpr double least_share = 0.1;
// The log-likelihood, for each sighting, by which a guess that is only samples must beat a code.
constexpr double preference = 40;
// A guess that leaves this share of the energy soon learns the rest.
constexpr double harmless = 0.004;
// A code that leaves less than this share beats any samples. Those blend the echoes that overlap,
// and fit better only until the echoes' phases part.
constexpr double adequate_share = 0.08;
// Pulses that never repeat would otherwise cost a search each.
constexpr int longest_wait = 32;
// Passes of learning over the sightings, whose decisions were better than a raw guess allows.
constexpr int lessons = 3;

void fit_sighting(WindowFit& fit, const Sighting& sighting, Emitter& emitter) {
    fit.open(sighting.window);
    fit.residual = sighting.samples;
    find_pulses(fit, {&emitter}, sighting.noise_var);
    fit.judge(sighting.noise_var);
}

struct Merit {
    double log_likelihood = -std::numeric_limits<double>::infinity();
    bool adequate = false;
};

/// How a guess does on the other sightings.
Merit merit(const PulseShape& guess, const Sighting& origin,
            const std::deque<Sighting>& sightings) {
    Emitter emitter(guess);
    WindowFit fit;
    double total = 0;
    double energy = 0;
    double unexplained = 0;
    int repeats = 0;
    for (const Sighting& sighting : sightings) {
        if (&sighting == &origin) {
            continue;
        }
        fit_sighting(fit, sighting, emitter);
        const Index n = sighting.window.size();
        const double noise = sighting.noise_var * n;
        const double before = sighting.samples.abs2().sum();
        const double after = fit.residual.abs2().sum();
        const double left = 0.8 * fit.misfit_energy(sighting.window) + 0.2 * after;
        // Against a perfect fit, so that a guess is not punished for where it came from.
        const double floor = noise + harmless * before;
        total -=
            n * std::log((left + floor) / (noise + floor)) + pulse_price(n) * fit.pulses.size();
        energy += before;
        unexplained += left - noise;
        repeats += before - after > least_share * (before - noise) &&
                   std::any_of(fit.pulses.begin(), fit.pulses.end(),
                               [](const Pulse& pulse) { return pulse.visible > whole_pulse; });
    }
    return repeats >= least_repeats ? Merit{total, unexplained < adequate_share * energy} : Merit{};
}

} // namespace

std::unique_ptr<Emitter> Acquisition::add(Sighting sighting, const Coverage& coverage,
                                          bool trust_codes) {
    d_sightings.push_back(std::move(sighting));
    if (d_sightings.size() > most_sightings) {
        d_sightings.pop_front();
    }
    if (d_sightings.size() < least_sightings || --d_wait > 0) {
        return nullptr;
    }
    const PulseShape* best = nullptr;
    std::pair<bool, double> most{false, Merit{}.log_likelihood};
    for (const Sighting& origin : d_sightings) {
        for (const PulseShape& guess : origin.guesses) {
            const auto [value, adequate] = merit(guess, origin, d_sightings);
            const std::pair rank{guess.denoised() && adequate && trust_codes,
                                 value - (guess.denoised() ? 0 : preference * d_sightings.size())};
            if (rank > most) {
                most = rank;
                best = &guess;
            }
        }
    }
    if (best == nullptr) {
        d_wait = std::min(square(++d_failures / 3), longest_wait);
        d_failures = std::min(d_failures, longest_wait);
        return nullptr;
    }

    auto emitter = std::make_unique<Emitter>(*best);
    WindowFit fit;
    for (int lesson = 1; lesson <= lessons; ++lesson) {
        for (const Sighting& past : d_sightings) {
            fit_sighting(fit, past, *emitter);
            fit.teach_shapes(past.noise_var, fit.explains_all(past.noise_var));
            if (lesson == lessons) {
                emitter->update(past.window, fit.pulses, coverage);
            }
        }
    }
    *this = {};
    return emitter;
}

} // namespace gr::coexist
