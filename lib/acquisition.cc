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
// The log-likelihood, for each sighting, by which a guess must beat one of the preferred kind.
constexpr double preference = 40;
// Pulses that never repeat would otherwise cost a search each.
constexpr int longest_wait = 32;

void fit_sighting(WindowFit& fit, const Sighting& sighting, Emitter& emitter) {
    fit.open(sighting.window);
    fit.residual = sighting.samples;
    find_pulses(fit, {&emitter}, sighting.noise_var);
    fit.judge(sighting.noise_var);
}

/// The log-likelihood that a guess gains on the other sightings, or zero if it does not repeat.
double merit(const PulseShape& guess, const Sighting& origin,
             const std::deque<Sighting>& sightings) {
    Emitter emitter(guess);
    WindowFit fit;
    double total = 0;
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
        // Averaged over the sightings, so that a guess is not punished for where it came from.
        total +=
            n * std::log((before + noise) / (after + noise)) - pulse_price(n) * fit.pulses.size();
        total -= n * std::log((before + noise) / (2 * noise));
        repeats += before - after > least_share * (before - noise) &&
                   std::any_of(fit.pulses.begin(), fit.pulses.end(),
                               [](const Pulse& pulse) { return pulse.visible > whole_pulse; });
    }
    return repeats >= least_repeats ? total : -std::numeric_limits<double>::infinity();
}

} // namespace

std::unique_ptr<Emitter> Acquisition::add(Sighting sighting, const Coverage& coverage) {
    d_sightings.push_back(std::move(sighting));
    if (d_sightings.size() > most_sightings) {
        d_sightings.pop_front();
    }
    if (d_sightings.size() < least_sightings || --d_wait > 0) {
        return nullptr;
    }
    const PulseShape* best = nullptr;
    double most = -std::numeric_limits<double>::infinity();
    for (const Sighting& origin : d_sightings) {
        double handicap = 0;
        for (const PulseShape& guess : origin.guesses) {
            const double value = merit(guess, origin, d_sightings) - handicap;
            if (value > most) {
                most = value;
                best = &guess;
            }
            handicap = preference * d_sightings.size();
        }
    }
    if (best == nullptr) {
        d_wait = std::min(square(++d_failures / 3), longest_wait);
        d_failures = std::min(d_failures, longest_wait);
        return nullptr;
    }

    auto emitter = std::make_unique<Emitter>(*best);
    WindowFit fit;
    for (const Sighting& past : d_sightings) {
        fit_sighting(fit, past, *emitter);
        fit.teach_shapes(past.noise_var);
        emitter->update(past.window, fit.pulses, coverage);
    }
    *this = {};
    return emitter;
}

} // namespace gr::coexist
