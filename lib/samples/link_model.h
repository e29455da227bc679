// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "dsp/bursts.h"
#include "samples/limits.h"
#include "samples/prefix.h"

#include <gnuradio/coexist/report.h>

#include <deque>

namespace gr::coexist {

/// The link, as the background against which pulses are detected.
struct LinkStatistics : Noise {
    /// The normalised lag-one autocorrelation.
    ComplexD lag_one{};
    /// Whether the link is broad and has no sharp peaks, so that its level accounts for its energy.
    bool gaussian = false;

    /// Whether it fills most of the band, and has no sharp peaks. Half of the band has a colour
    /// of 1.66.
    bool broad() const { return gaussian && colour < 1.6; }
};

/// The link in a span, from an initial estimate of its power. Pulses on it are left out.
LinkStatistics measure_link(const Backlog& backlog, Span span, double guess);

/// The highest spectral density in any stretch of these samples. That of white noise is its power.
double peak_density(const ComplexArray& samples);
/// The colour of a link whose `peak_density` is so many times its level.
double narrowness(double density);

/// What is known of the link: how loud it is here, how loud it has been, and its FFT length.
class LinkModel {
public:
    /// `fft_len` is zero unless the user knows it.
    explicit LinkModel(Index fft_len = 0) : d_fft_len(fft_len), d_named(fft_len > 0) {}

    /// Moves on to `clock`. Since the last call the levels lay between these. `step` is the power
    /// of the converter's step, where that shows.
    void advance(Index clock, double lowest, double highest, double step);
    /// Averages the link's mean power over so many more samples.
    void note_mean(Index samples, double power);
    /// Records a stretch of the link that ends at `clock`. One that is not `proven`, but only no
    /// louder than the link, cannot raise or prolong `loudest`. An `overlay` leaves `bare` alone.
    void add(Index clock, LinkStatistics link, bool proven, bool overlay = false);
    void note_density(double density) { d_density = std::max(d_density, density); }
    /// Records that long clutter has been proven.
    void note_clutter();
    /// Counts pulses that keep to no known radar's schedule.
    void note_strays(double count) { d_stray_pulses += count; }
    /// Records the tracker's state, and whether a radar is `proven` that it does not yet know.
    void note_radar(State state, bool proven = false);
    void note_fft_len(Index fft_len) { d_fft_len = d_named ? d_fft_len : fft_len; }
    /// Adds to the log-likelihood ratio that the bursts of no known radar are independent of the
    /// link.
    void note_independence(double nats);

    /// The loudest stretch within a few packets.
    LinkStatistics nearby() const { return loudest_of(d_nearby); }
    /// The loudest over longer than the gaps of a bursty link.
    LinkStatistics loudest() const;
    /// The same without the stretches on which clutter may have lain. Once that is proven, they are
    /// alike.
    LinkStatistics bare() const { return loudest_of(d_bare); }
    bool has_bare() const { return !d_bare.empty(); }
    /// Whether a power is too far under that to be the same transmitter's.
    bool far_under(double power) const { return headroom * power < loudest().power; }
    /// Whether the link is far under that for most of the time.
    bool light() const { return far_under(d_mean); }
    /// The clock up to which `nearby` is known to hold.
    Index nearby_end() const { return d_nearby.empty() ? 0 : d_nearby.front().clock; }
    /// Over its silences too.
    double mean_power() const { return d_mean; }
    /// The highest that was noted, fading over the same time as `loudest`.
    double peak_density() const { return d_density; }
    /// Whether clutter has been proven lately, and whether that or many stray pulses have.
    bool cluttered() const { return d_clock < d_cluttered_until; }
    bool overlaid() const;
    State radar() const { return d_radar; }
    /// Whether the bare link is. Sharp peaks count as those of any radar that is not locked.
    bool broad() const;
    /// Whether those bursts keep coming as transmissions start, as under a settling gain.
    bool overshoots() const;
    /// Zero while unknown.
    Index fft_len() const { return d_fft_len; }
    PrefixSearch prefix_search(double purity, bool swept = false) const {
        return {purity, d_fft_len, d_named, swept};
    }

    template <typename Archive>
    void members(Archive& archive) {
        archive(d_nearby, d_proven, d_bare, d_fft_len, d_named, d_clock, d_cluttered_until,
                d_stray_pulses, d_radar, d_floor, d_background, d_density, d_independence, d_mean,
                d_averaged);
    }

private:
    struct Entry {
        Index clock = 0;
        LinkStatistics link;
    };
    /// In falling power and rising time, so that the first is a sliding maximum.
    using History = std::deque<Entry>;

    LinkStatistics loudest_of(const History& history) const;

    History d_nearby;
    History d_proven;
    History d_bare;
    Index d_fft_len;
    bool d_named;
    Index d_clock = 0;
    Index d_cluttered_until = 0;
    double d_stray_pulses = 0; // fading over the same time as `loudest`
    State d_radar = State::clear;
    double d_floor = 0;
    double d_background = 0; // the level to use until a link is found
    double d_density = 0;
    double d_independence = 0;
    double d_mean = 0;
    double d_averaged = 0; // samples in that mean
};

} // namespace gr::coexist
