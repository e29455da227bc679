// SPDX-License-Identifier: GPL-3.0-or-later
#include "samples/learning.h"

#include "dsp/envelope.h"
#include "dsp/kernels.h"
#include "dsp/synthesis.h"
#include "samples/window_cut.h"
#include "tracker/rates.h"
#include "tracker/shape_guesses.h"

namespace gr::coexist {
namespace {

constexpr Index block = Backlog::block;
// A band-limited pulse has fallen by 50 dB here. A long one gets more, for its skirts.
constexpr Index least_tail = 128;

void note_pulses(const WindowFit& done, LinkLevel& link) {
    const Span window = done.arrivals.window();
    for (const Pulse& pulse : done.arrivals.pulses) {
        const Span core = pulse.core().within(window);
        if (core.size() > 0 && pulse.energy() > highest_symbol_peak * done.noise.power) {
            // Pulses that cancel one another may each be far stronger than the samples.
            const double there =
                kernels::energy(done.samples + (core.begin - window.begin), core.size());
            link.note_pulse(std::min(pulse.energy() * square(done.unit), there) /
                                pulse.core().size(),
                            pulse.core().size());
        }
    }
}

} // namespace

void learn_from(WindowFit& done, Learnt& learnt, Credit& trials) {
    note_pulses(done, learnt.link);
    Tracker& radars = learnt.radars;
    ArrivalFit& fit = done.arrivals;
    const Span window = fit.window();
    const LinkStatistics& here = done.noise;
    const bool gap = done.gap;
    std::vector<Burst> left = done.left;
    // Bursts that may be the link's own peaks give no candidates.
    const auto candidates = [&](const ComplexArray& samples, std::vector<Burst> bursts) {
        const auto may_be_link = [&](const Burst& burst) {
            // A packet's last symbol may be all but empty, and fall into the gap.
            return gap ? burst.span.begin < window.begin + block
                       : !burst.foreign &&
                             (impulsive(&samples[burst.span.begin - window.begin], burst, here) ||
                              burst.energy < 2 * maybe_pulse * burst.span.size());
        };
        bursts.erase(std::remove_if(bursts.begin(), bursts.end(), may_be_link), bursts.end());
        const auto faint = find_faint(samples.data(), window, here);
        if (faint && std::all_of(bursts.begin(), bursts.end(), [&](const Burst& burst) {
                return burst.energy < maybe_pulse * burst.span.size() &&
                       burst.energy < faint->energy;
            })) {
            bursts = {*faint};
        }
        return bursts;
    };
    left = candidates(fit.residual, std::move(left));
    if (!fit.mismatched(left)) {
        radars.learn(fit, here);
        return;
    }
    Emitters guesses;
    if (trials.left() && radars.wants_guesses()) {
        const Observation rest = radars.acquisition().unexplained(fit, here, left);
        const Span span =
            strongest(candidates(rest.samples, find_outbursts(rest.samples.data(), window, here)));
        for (const bool agile : {false, true}) {
            guess_from_samples(guesses, rest, span, std::clamp(span.size(), least_tail, clearance),
                               agile);
        }
        if (span.size() > block) {
            Observation bare = rest;
            auto burst = bare.samples.segment(span.begin - window.begin, span.size());
            burst = without_echoes(burst, here.power);
            // What the division leaves of an echo is 20 dB under it.
            const Noise floor{std::max<double>(here.power, burst.abs2().mean() / 100)};
            guess_from_samples(
                guesses, bare,
                strongest(find_bursts(bare.samples.data(), window, floor, detection_nats)),
                std::clamp(span.size(), least_tail, clearance), false);
        }
        // One burst of a narrowband link partly matches any other, so a keyed candidate must
        // explain more, as a radar's repeating phase code will.
        const bool keyed =
            !guesses.empty() &&
            envelope::keyed_carrier(&rest.samples[span.begin - window.begin], span.size());
        for (Emitter& guess : guesses) {
            guess.least_saving = keyed ? 1.0 / 3 : 0;
        }
    }
    trials.spend(radars.learn(fit, here, std::move(guesses)));
}

} // namespace gr::coexist
