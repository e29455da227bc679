// SPDX-License-Identifier: GPL-3.0-or-later
#include "tracker/catalogue.h"

#include "dsp/kernels.h"

namespace gr::coexist {
namespace {

// Copying a shape is expensive, so it waits for a change of the variance by this factor.
constexpr double notable = 1.25;
// A shape with so many times its final variance leaves a second pass a few tenths of a decibel.
constexpr double nearly = 3;
// Two estimates of one pulse share this much of their energy.
constexpr double least_likeness = 0.9;

ComplexArray values_of(const StoredPulse& pulse) {
    return ComplexArray::Map(pulse.values.data(), static_cast<Index>(pulse.values.size()));
}

StoredPulse stored(const Emitter& emitter) {
    const PulseShape& shape = emitter.shape();
    const ComplexArray values = shape.values();
    // The support begins at the table's second sample.
    std::vector<float> misfit(1);
    misfit.insert(misfit.end(), emitter.misfit.begin(), emitter.misfit.end());
    const Index origin = 1 - shape.support(0).begin;
    return {{values.begin(), values.end()},
            shape.core(0).shifted(origin),
            shape.variance(),
            std::move(misfit),
            emitter.agile(),
            emitter.id,
            origin};
}

/// The squared correlation coefficient, at the best lag.
double likeness(const StoredPulse& one, const StoredPulse& other) {
    const ComplexArray a = values_of(one);
    const ComplexArray b = values_of(other);
    const Fft fft(fast_size(a.size() + b.size()));
    ComplexArray lags(fft.size());
    fft.backward(spectrum_of(fft, a) * spectrum_of(fft, b).conjugate(), lags);
    return lags.abs2().maxCoeff() /
           (square<double>(fft.size()) * a.abs2().sum() * b.abs2().sum() + 1e-30);
}

/// The part of a pulse that a `shift` has taken beyond the receiver's filter.
ComplexArray shifted_out(const ComplexArray& values, double shift) {
    // Where a typical filter passes half of the amplitude, and the width of its slope, in cycles
    // per sample.
    constexpr double cutoff = 0.47;
    constexpr double slope = 0.1;
    const Fft fft(fast_size(values.size()));
    ComplexArray spectrum = spectrum_of(fft, values);
    const auto passed = [&](double cycles) {
        return std::clamp(0.5 + (cutoff - std::abs(cycles)) / slope, 0.0, 1.0);
    };
    for (Index k = 0; k < fft.size(); ++k) {
        const double cycles = std::remainder(2.0 * k / fft.size(), 2);
        const double kept = passed(cycles) / (passed(cycles - shift / two_pi) + 1e-9);
        spectrum[k] *= static_cast<float>(std::max(1 - kept, 0.0) / fft.size());
    }
    ComplexArray lost(fft.size());
    fft.backward(spectrum, lost);
    return lost.head(values.size());
}

} // namespace

Emitter restored(const StoredPulse& pulse, double shift) {
    ComplexArray values = values_of(pulse);
    ComplexArray tone(values.size());
    kernels::tone(0, shift / 2, tone.data(), tone.size());
    values *= tone;
    RealArray misfit = RealArray::Map(pulse.misfit.data(), values.size() / 2);
    if (shift != 0) {
        // What comes into the band at its other edge is unknown, but is as strong and as long.
        const ComplexArray lost = shifted_out(values, shift);
        values -= lost;
        misfit += 2 * ComplexArray::Map(lost.data(), misfit.size(), Eigen::InnerStride<2>()).abs2();
    }
    Emitter emitter(PulseShape(values, pulse.core,
                               pulse.origin > 0 ? pulse.origin : pulse.core.begin, pulse.variance),
                    pulse.agile);
    emitter.id = pulse.id;
    emitter.misfit = misfit.tail(misfit.size() - 1);
    return emitter;
}

Catalogue::Catalogue(const Profile& profile) {
    for (const StoredPulse& pulse : profile.pulses) {
        d_entries.push_back({pulse, 0, 0, HUGE_VAL, static_cast<Index>(d_entries.size()) + 1});
    }
}

void Catalogue::note(const Emitters& emitters, Index clock) {
    for (Entry& entry : d_entries) {
        entry.live = std::any_of(emitters.begin(), emitters.end(), [&](const Emitter& emitter) {
            return emitter.serial == entry.serial;
        });
    }
    for (const Emitter& emitter : emitters) {
        if (emitter.independence < 0) {
            const auto own = [&](const Entry& entry) {
                return entry.serial == emitter.serial && entry.given == 0;
            };
            d_entries.erase(std::remove_if(d_entries.begin(), d_entries.end(), own),
                            d_entries.end());
        } else if (emitter.locked() || emitter.independence > detection_nats) {
            Entry& entry = entry_for(emitter, clock);
            const PulseShape& shape = emitter.shape();
            // The misfit and the agility go on improving where the variance does not.
            const double gain = entry.pulse.variance / shape.variance();
            if (gain > notable ||
                (gain * notable > 1 && shape.experience() > 2 * entry.experience)) {
                entry.pulse = stored(emitter);
                entry.experience = shape.experience();
            }
            if (gain > notable) {
                entry.marks.push_back({clock, shape.variance()});
                while (entry.marks.front().variance > nearly * shape.variance()) {
                    entry.marks.pop_front();
                }
            }
            entry.live = true;
            entry.windows = std::max(entry.windows, shape.experience());
        }
    }
}

/// Adds one if the shape is new.
Catalogue::Entry& Catalogue::entry_for(const Emitter& emitter, Index clock) {
    for (Entry& entry : d_entries) {
        if (entry.serial == emitter.serial) {
            return entry;
        }
    }
    const auto replaced = [&](const Entry& entry) { return entry.pulse.id == emitter.id; };
    if (emitter.stored == 0 && std::none_of(d_entries.begin(), d_entries.end(), replaced)) {
        d_last_acquired = clock;
    }
    Entry fresh{stored(emitter), emitter.serial, emitter.shape().experience()};
    fresh.marks.push_back({clock, fresh.pulse.variance});
    for (Entry& entry : d_entries) {
        // A pulse that was recalled at another tuning no longer correlates with its entry.
        if (!entry.live &&
            (emitter.stored > 0 ? entry.given == emitter.stored
                                : likeness(entry.pulse, fresh.pulse) > least_likeness)) {
            // The first guess at a shape may be biased, and one that took its place was tested.
            if (entry.pulse.id == emitter.id && entry.windows < variance_memory) {
                entry.pulse = fresh.pulse;
                entry.marks = fresh.marks;
            }
            entry.pulse.id = emitter.id;
            entry.serial = emitter.serial;
            entry.experience = fresh.experience;
            return entry;
        }
    }
    if (static_cast<Index>(d_entries.size()) < Profile::most_pulses) {
        return d_entries.emplace_back(fresh);
    }
    const auto rarer = [](const Entry& a, const Entry& b) {
        return std::pair(a.live, a.windows) < std::pair(b.live, b.windows);
    };
    return *std::min_element(d_entries.begin(), d_entries.end(), rarer) = fresh;
}

Index Catalogue::settled() const {
    Index clock = d_last_acquired;
    for (const Entry& entry : d_entries) {
        clock = entry.marks.empty() ? clock : std::max(clock, entry.marks.front().clock);
    }
    return clock;
}

Profile Catalogue::profile(const Emitters& emitters) const {
    Profile profile;
    for (const Entry& entry : d_entries) {
        const auto better =
            std::find_if(emitters.begin(), emitters.end(), [&](const Emitter& each) {
                return each.serial == entry.serial &&
                       each.shape().variance() < entry.pulse.variance;
            });
        profile.pulses.push_back(better != emitters.end() ? stored(*better) : entry.pulse);
    }
    return profile;
}

} // namespace gr::coexist
